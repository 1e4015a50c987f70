//! Draws the experiments of `inlay_core::format::experiments`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use inlay_core::format::experiments::{self, Plot};
use inlay_offline::{Existing, Reader};
use plotters::prelude::*;

use crate::bench::{encode, files, read};

const PANEL: (u32, u32) = (420, 330);
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(90, 90, 90)];

pub(crate) fn run(song: Option<&Path>) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let paths = match song {
        Some(song) => files(song),
        None => inlay_offline::write_demo_stems(scratch.path(), Existing::Keep)?,
    };
    let (rates, _) = bit_rates(&paths)?;

    std::fs::create_dir_all("docs/plots")?;
    draw("docs/plots/figure-3.svg", &experiments::variances(), 3)?;
    draw("docs/plots/figure-4.svg", &experiments::targets(), 2)?;
    draw("docs/plots/figure-6.svg", &rates[..1], 1)?;
    draw("docs/plots/figure-7.svg", &rates[1..], 3)?;
    Ok(())
}

/// For each song in a folder of them, prints how much less informed partials cost than the same ones outright.
pub(crate) fn print_savings(songs: &Path) -> Result<()> {
    println!("\n| Song | Informed partials save, % |\n|---|---|");
    for entry in std::fs::read_dir(songs)? {
        let entry = entry?;
        let stems = files(&entry.path());
        if !stems.is_empty() {
            println!("| {} | {:.0} |", entry.file_name().display(), 100.0 * bit_rates(&stems)?.1);
        }
    }
    Ok(())
}

/// The plots of bit rate against SNR for some stems, and the share of bits that informing saves.
fn bit_rates(paths: &[PathBuf]) -> Result<(Vec<Plot>, f64)> {
    let scratch = tempfile::tempdir()?;
    let rate = Reader::open(paths.first().context("expected a folder of stems")?)?.format().sample_rate;
    let mix = scratch.path().join("mix.wav");
    encode(paths.to_vec(), &mix)?;
    let stem =
        |path: &Path| Ok((path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), read(path, rate)?));
    let stems = paths.iter().map(|path| stem(path)).collect::<Result<Vec<_>>>()?;
    Ok(experiments::bit_rates(rate, &read(&mix, rate)?, &stems))
}

fn draw(path: &str, plots: &[Plot], columns: usize) -> Result<()> {
    let rows = plots.len().div_ceil(columns);
    let page = SVGBackend::new(path, (PANEL.0 * columns as u32, PANEL.1 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    for (plot, panel) in plots.iter().zip(page.split_evenly((rows, columns))) {
        let [x, y] = [0, 1].map(|axis| {
            let values = plot.curves.iter().flat_map(|(_, points)| points).map(|point| point[axis]);
            let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
            // The legend takes the top of the panel.
            low - 0.03 * (high - low)..high + [0.03, 0.45][axis] * (high - low) + 1e-9
        });
        let mut chart = ChartBuilder::on(&panel)
            .caption(&plot.title, ("sans-serif", 18))
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(48)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(8)
            .y_labels(8)
            .x_desc(plot.axes[0])
            .y_desc(plot.axes[1])
            .draw()?;
        for ((name, points), colour) in plot.curves.iter().zip(COLOURS) {
            let line =
                LineSeries::new(points.iter().map(|&[x, y]| (x, y)), colour.filled().stroke_width(2)).point_size(2);
            let key = move |(x, y): (i32, i32)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2));
            chart.draw_series(line)?.label(*name).legend(key);
        }
        chart.configure_series_labels().position(SeriesLabelPosition::UpperRight).background_style(WHITE).draw()?;
    }
    page.present()?;
    println!("Wrote {path}");
    Ok(())
}
