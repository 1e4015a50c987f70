//! Gain, pan, pitch and time.

mod common;

use std::f64::consts::TAU;

use common::*;
use inlay_core::*;
use nice_assert_no_alloc::assert_no_alloc;

const RATE: u32 = 44_100;

fn tone(hertz: &[f64], frames: usize) -> Audio {
    let value = |n: usize| hertz.iter().map(|f| 0.2 * (TAU * f * n as f64 / f64::from(RATE)).sin()).sum::<f64>() as f32;
    (0..frames).map(|n| [value(n), 0.5 * value(n)]).collect()
}

fn moved(semitones: f32, stretch: f64) -> Controls {
    let mut controls = Controls::default();
    controls.sources[0].motion.semitones = semitones;
    controls.sources[0].motion.stretch = stretch;
    controls
}

/// Plays `source` as from a file, with the controls that `controls` gives for each frame.
fn ahead(source: &[Frame], frames: usize, controls: impl Fn(usize) -> Controls) -> Audio {
    let (mut renderer, mut output) = (Renderer::ahead(RATE), Vec::new());
    let mut blocks = source.chunks(BLOCK_FRAMES).chain(std::iter::repeat(&[[0.0; 2]; BLOCK_FRAMES][..]));
    while output.len() < frames {
        while renderer.wants(Lane::Source(0)) {
            let block = blocks.next().unwrap();
            [Lane::Source(0), Lane::Mix].into_iter().for_each(|lane| renderer.record(lane, block));
        }
        let controls = controls(output.len());
        assert_no_alloc(|| renderer.play(frames - output.len(), 1, &controls));
        output.extend(renderer.lane_output(Lane::Source(0)));
    }
    output
}

/// Plays a marked mix as a host would, and takes the latency off.
fn live(marked: &[Frame], block: usize, mut each_block: impl FnMut(usize, &mut Renderer) -> Controls) -> Audio {
    let mut decoder = Decoder::new(RATE);
    let mut renderer = Renderer::live(RATE);
    let mut stems = Stems::default();
    let latency = decoder.latency() + renderer.latency();
    let mut output = Vec::new();
    for input in [marked, &vec![[0.0; 2]; latency]].concat().chunks(block) {
        let controls = each_block(output.len(), &mut renderer);
        assert_no_alloc(|| {
            decoder.process(input, &mut stems);
            renderer.process(&stems, decoder.song().map_or(MAX_SOURCES, |song| song.sources), &controls);
        });
        output.extend(renderer.output());
    }
    output.split_off(latency)
}

/// The amplitude of the left channel at one frequency.
fn amplitude(audio: &[Frame], hertz: f64) -> f64 {
    let turns = audio.iter().enumerate().map(|(n, frame)| {
        let weight = f64::from(frame[0]) * (1.0 - (TAU * n as f64 / audio.len() as f64).cos());
        let (sin, cos) = (TAU * hertz * n as f64 / f64::from(RATE)).sin_cos();
        (weight * sin, weight * cos)
    });
    let (sin, cos) = turns.fold((0.0, 0.0), |sum, new| (sum.0 + new.0, sum.1 + new.1));
    2.0 * sin.hypot(cos) / audio.len() as f64
}

/// The largest third difference, which a low tone hardly has and a click does.
fn roughness(audio: &[Frame]) -> f32 {
    audio.windows(4).map(|x| (x[3][0] - 3.0 * x[2][0] + 3.0 * x[1][0] - x[0][0]).abs()).fold(0.0, f32::max)
}

#[test]
fn chords_land_on_their_pitch_and_keep_their_image() {
    let source = tone(&[440.0, 1100.0], 200_000);
    for (semitones, stretch) in [(3.3, 1.0), (-24.0, 1.0), (24.0, 4.0), (0.0, 0.25), (-7.0, 1.5)] {
        let output = ahead(&source, 40_000, |_| moved(semitones, stretch));
        for hertz in [440.0, 1100.0] {
            // Over this length, a cent's error at the higher tone would lose a tenth of the amplitude.
            let found = amplitude(&output[4000..], hertz * (f64::from(semitones) / 12.0).exp2());
            assert!((found - 0.2).abs() < 0.004, "{semitones} {stretch} {hertz}: {found}");
        }
        assert!(output.iter().all(|frame| (frame[1] - 0.5 * frame[0]).abs() < 1e-4));
    }
}

#[test]
fn close_partials_stay_in_tune_from_a_file_and_live() {
    let low_b: Vec<f64> = (1..5).map(|harmonic| 30.87 * f64::from(harmonic)).collect();
    for chord in [&low_b[..], &[130.81, 155.56, 196.0], &[220.0, 233.08], &[110.0, 116.54]] {
        let source = tone(chord, 110_000);
        for (semitones, stretch) in [(0.0, 1.25), (3.0, 1.0), (-7.0, 1.0)] {
            let mut controls = moved(semitones, stretch);
            let from_file = ahead(&source, 90_000, |_| controls);
            controls.all = std::mem::take(&mut controls.sources[0].motion);
            for output in [from_file, live(&source, 128, |_, _| controls)] {
                for hertz in chord {
                    // Over this length, an error of 0.2 Hz would lose more than is allowed.
                    let found = amplitude(&output[40_000..90_000], hertz * (f64::from(semitones) / 12.0).exp2());
                    assert!((found - 0.2).abs() < 0.005, "{semitones} {stretch} {hertz}: {found}");
                }
            }
        }
    }
}

/// Plays several sources as from a file. Returns their sum and the last of them.
fn ahead_together(sources: &[Audio], frames: usize, controls: impl Fn(usize) -> Controls) -> [Audio; 2] {
    let (mut renderer, mut outputs) = (Renderer::ahead(RATE), [Audio::new(), Audio::new()]);
    let mut blocks: Vec<_> = sources.iter().map(|source| source.chunks(BLOCK_FRAMES)).collect();
    while outputs[0].len() < frames {
        for (source, blocks) in blocks.iter_mut().enumerate() {
            while renderer.wants(Lane::Source(source)) {
                renderer.record(Lane::Source(source), blocks.next().unwrap());
            }
        }
        let controls = controls(outputs[0].len());
        assert_no_alloc(|| renderer.play(BLOCK_FRAMES, sources.len(), &controls));
        outputs[0].extend(renderer.output());
        outputs[1].extend(renderer.lane_output(Lane::Source(sources.len() - 1)));
    }
    outputs
}

#[test]
fn shared_sound_stays_coherent_and_a_sources_own_stays_in_tune() {
    let shared = [310.0, 870.0, 2030.0, 5100.0];
    // The second source has half of the first, and a tone of its own close to a louder one in the first.
    let first = tone(&[&shared[..], &[1500.0, 1500.0]].concat(), 120_000);
    let second: Audio =
        tone(&[&shared[..], &[1512.0]].concat(), 120_000).iter().map(|frame| frame.map(|x| 0.5 * x)).collect();
    // They start apart, so their phases have drifted by the time that they come to move alike.
    let [sum, last] = ahead_together(&[first, second], 90_000, |frame| {
        let mut controls = moved(3.0, 1.0);
        controls.sources[1].motion.semitones = if frame < 10_000 { -4.0 } else { 3.0 };
        controls.sources[1].fader.gain = 0.8;
        controls
    });
    let raised = |audio: &Audio, hertz: f64| amplitude(&audio[40_000..90_000], hertz * 0.25f64.exp2());
    assert!(shared.iter().all(|&hertz| raised(&sum, hertz) > 0.27), "{:?}", shared.map(|hertz| raised(&sum, hertz)));
    assert!((raised(&last, 1512.0) - 0.08).abs() < 0.002, "{}", raised(&last, 1512.0));
}

#[test]
fn steps_and_sweeps_of_pitch_and_speed_do_not_dip() {
    let step = |frame: usize| [0f32, 3.0, 0.0, -5.0, 7.0, 0.0, 12.0, 0.0][frame / 15_000 % 8];
    let sweep = |frame: usize| (12.0 * (frame as f32 / 9000.0).sin()).max(0.0) - if frame > 60_000 { 5.0 } else { 0.0 };
    for hertz in [82.0, 440.0, 3000.0] {
        // The channels are a quarter of a period apart, so each frame has the tone's level.
        let phase = |n: usize| (TAU * hertz * n as f64 / f64::from(RATE)).sin_cos();
        let source: Audio = (0..300_000).map(phase).map(|(sin, cos)| [sin as f32, cos as f32]).collect();
        for (curve, is_pitch) in
            [&step as &dyn Fn(usize) -> f32, &sweep].into_iter().flat_map(|c| [(c, true), (c, false)])
        {
            let output = ahead(&source, 125_000, |frame| match curve(frame) {
                semitones if is_pitch => moved(semitones, 1.0),
                semitones => moved(0.0, f64::from(semitones / 12.0).exp2()),
            });
            let worst = output[5000..].iter().map(|[a, b]| (20.0 * a.hypot(*b).log10()).abs()).fold(0.0, f32::max);
            assert!(worst < 1.0, "{hertz} Hz, pitch {is_pitch}: {worst} dB");
        }
    }
}

#[test]
fn shifts_leave_no_mirror_images_and_no_aliases() {
    for (hertz, semitones) in [(19_000.0, -6.0), (21_500.0, -6.0), (21_000.0, -1.0), (19_000.0, 3.0), (12_000.0, 12.0)]
    {
        let output = ahead(&tone(&[hertz], 50_000), 30_000, |_| moved(semitones, 1.0));
        let (rate, ratio) = (f64::from(RATE), (f64::from(semitones) / 12.0).exp2());
        let false_tone = if semitones < 0.0 { (rate - hertz) * ratio } else { hertz * ratio };
        assert!(amplitude(&output[8000..], false_tone) < 0.2e-4, "{hertz} {semitones}");
        assert!(semitones > 0.0 || amplitude(&output[8000..], hertz * ratio) > 0.198, "{hertz} {semitones}");
    }
}

#[test]
fn attacks_come_once_whole_and_on_time_from_the_first_frame() {
    let hits = [0, 9000, 15_000, 31_111];
    let mut source = vec![[0.0; 2]; 40_000];
    hits.iter().for_each(|&hit| {
        (0..200).for_each(|n| source[hit + n] = [0.5 * (0.4 * n as f32).cos() * 0.97f32.powi(n as i32); 2])
    });
    for (semitones, stretch) in [(0.0, 2.0), (0.0, 0.6), (7.0, 1.0), (-7.0, 1.0), (0.0, 4.0)] {
        let output = ahead(&source, (40_000.0 * stretch) as usize, |_| moved(semitones, stretch));
        let each = mean_square(&source) * 40_000.0 / 4.0 / (f64::from(semitones) / 12.0).exp2();
        let mut inside = 0.0;
        for hit in hits.map(|hit| (hit as f64 * stretch) as usize) {
            let near = &output[hit.saturating_sub(20)..hit + 200];
            inside += mean_square(near) * near.len() as f64;
            assert!(
                (mean_square(near) * near.len() as f64 / each - 1.0).abs() < 0.15,
                "{semitones} {stretch} at {hit}"
            );
        }
        assert!(inside > 0.995 * mean_square(&output) * output.len() as f64, "{semitones} {stretch}");
    }
}

#[test]
fn sweeps_and_switches_do_not_click_and_neutral_is_exact_again() {
    let source = tone(&[220.0], 100_000);
    let controls = |frame: usize| {
        let mut controls = match frame {
            10_000..30_000 => moved((frame as f32 / 1500.0).sin() * 12.0, 1.0),
            34_000..40_000 => moved(-5.0, 1.0),
            _ => Controls::default(),
        };
        controls.sources[0].fader.mute = (44_000..46_000).contains(&frame);
        controls
    };
    let output = ahead(&source, 60_000, controls);
    assert!(roughness(&output) < 2e-3, "{}", roughness(&output));
    assert!(output[50_000..] == source[50_000..60_000]);

    let output = ahead(&source, 60_000, |frame| {
        let mut controls =
            moved(0.0, if (5000..40_000).contains(&frame) { (frame as f64 / 2000.0).sin().exp2() } else { 1.0 });
        controls.all.freeze = (20_000..30_000).contains(&frame);
        controls
    });
    assert!(roughness(&output) < 2e-3, "{}", roughness(&output));
    assert!((amplitude(&output[21_000..30_000], 220.0) - 0.2).abs() < 0.01, "a frozen tone goes on");
}

#[test]
fn a_stretch_does_not_drift_in_an_hour() {
    let mut renderer = Renderer::ahead(RATE);
    let mut controls = moved(0.0, 1.37);
    controls.sources.iter_mut().for_each(|source| source.fader.mute = true);
    // The playhead moves the same way when muted; starting an hour in tests the precision that is left by then.
    let hour = 3600.0 * f64::from(RATE);
    renderer.start_lane(Lane::Source(0), 0, hour);
    (0..60 * RATE / 128).for_each(|_| renderer.play(128, 1, &controls));
    let drift_in_a_minute = renderer.playhead(Lane::Source(0)) - hour - f64::from(60 * RATE / 128 * 128) / 1.37;
    assert!(60.0 * drift_in_a_minute.abs() < 3.0, "{drift_in_a_minute}");
}

#[test]
fn formants_can_stay_where_they_are() {
    let voice = |n: usize| {
        let harmonic = |h: usize| {
            (TAU * 200.0 * h as f64 * n as f64 / 44_100.0).sin() / (1.0 + ((200.0 * h as f64 - 1200.0) / 250.0).powi(2))
        };
        [0.1 * (1..20).map(harmonic).sum::<f64>() as f32; 2]
    };
    let source: Audio = (0..40_000).map(voice).collect();
    for (keep, strongest) in [(false, 1800.0), (true, 1200.0)] {
        let mut controls = moved(12.0 * 1.5f32.log2(), 1.0);
        controls.sources[0].motion.keep_formants = keep;
        let output = ahead(&source, 20_000, |_| controls);
        let harmonics = (1..12).map(|h| 300.0 * f64::from(h));
        assert_eq!(harmonics.max_by(|&a, &b| amplitude(&output, a).total_cmp(&amplitude(&output, b))), Some(strongest));
    }
}

#[test]
fn live_output_is_exact_when_neutral_and_free_of_the_block_size() {
    let marked = encode(&sources(3, 30_000, RATE, true), RATE, Depth::Bits16);
    assert!(live(&marked, 128, |_, _| Controls::default()) == marked);
    let mut controls = moved(-4.0, 1.3);
    controls.sources[1].motion.semitones = 5.0;
    controls.sources[2].fader.pan = -0.4;
    let usual = live(&marked, 128, |_, _| controls);
    assert!(live(&marked, 1, |_, _| controls) == usual && live(&marked, 37, |_, _| controls) == usual);
}

#[test]
fn a_slowed_live_source_lags_within_bounds_catches_up_and_resyncs() {
    let lane = Lane::Source(0);
    let second = RATE as usize / 128 * 128;
    live(&vec![[0.0; 2]; 53 * second], 128, |frame, renderer| {
        let lag = renderer.lag(lane) / f64::from(RATE);
        match (frame / second, frame % second) {
            (4, 0) => assert!((lag - 3.0).abs() < 0.01),
            (44, 0) => assert!((lag - 30.0).abs() < 0.001),
            (46, 0) => assert!((lag - 24.0).abs() < 0.02),
            (47, 0) => renderer.resync(),
            (48.., _) => assert!(lag.abs() < 1e-6),
            _ => {}
        }
        moved(0.0, if frame < 44 * second { 4.0 } else { 0.25 })
    });
}

#[test]
fn controls_that_are_not_numbers_are_neutral() {
    let (source, mut controls) = (tone(&[220.0], 20_000), moved(f32::NAN, f64::NAN));
    let own = &mut controls.sources[0];
    (own.fader.gain, own.fader.pan, own.layers[1], own.retune[9]) = [f32::NAN; 4].into();
    assert!(ahead(&source, 20_000, |_| controls) == source);
}

#[test]
fn limiting_keeps_a_boost_from_clipping_and_leaves_an_untouched_mix_alone() {
    let source: Audio =
        tone(&[220.0, 330.0], 100_000).iter().map(|frame| frame.map(|x| (3.0 * x).clamp(-1.0, 1.0))).collect();
    let (mut decoder, mut renderer, mut stems) = (Decoder::new(RATE), Renderer::compact(RATE), Stems::default());
    renderer.set_limiting(true);
    let mut output = Audio::new();
    for block in source.chunks(BLOCK_FRAMES) {
        let controls = &mut Controls::default();
        if (20_000..40_000).contains(&output.len()) {
            controls.layers.iter_mut().for_each(|layer| layer.gain = 1.5);
        }
        decoder.process_unmarked(block, &mut stems);
        assert_no_alloc(|| renderer.process(&stems, 0, controls));
        output.extend(renderer.output());
    }
    let latency = decoder.latency() + renderer.latency();
    let peak = output[20_100..40_000].as_flattened().iter().fold(0.0, |peak, x| x.abs().max(peak));
    assert!((0.95..1.0).contains(&peak), "{peak}");
    assert!(output[latency..20_000] == source[..20_000 - latency]);
    assert!(output[80_000..] == source[80_000 - latency..100_000 - latency]);
}

#[test]
fn latency_is_within_200_ms_at_every_rate() {
    for rate in [22_050, 24_000, 32_000, 43_575, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000] {
        assert!(Decoder::new(rate).latency() + Renderer::ahead(rate).latency() <= rate as usize / 5, "{rate}");
    }
}

/// A decoder's blocks for a marked song of three sources that plays for this long.
fn decoded_blocks(frames: usize) -> Vec<Stems> {
    let marked = encode(&sources(3, frames, RATE, true), RATE, Depth::Bits16);
    let mut decoder = Decoder::new(RATE);
    let decode = |input: &[Frame]| {
        let mut stems = Stems::default();
        decoder.process(input, &mut stems);
        stems
    };
    marked.chunks_exact(BLOCK_FRAMES).map(decode).collect()
}

#[test]
fn a_compact_renderer_that_is_given_history_plays_like_a_whole_one() {
    let blocks = decoded_blocks(40_000);
    let mut controls = moved(2.0, 4.0);
    controls.sources[2].motion.stretch = 3.0;
    let (mut whole, mut compact) = (Renderer::live(RATE), Renderer::compact(RATE));
    let mut given = 0;
    // By the end the sources are 5 s behind, which is more than the compact renderer starts with room for.
    for (index, stems) in blocks.iter().cycle().take(2400).enumerate() {
        whole.process(stems, 3, &controls);
        assert_no_alloc(|| compact.process(stems, 3, &controls));
        assert!(compact.output() == whole.output(), "block {index}");
        if index % 200 == 199 && compact.wants_history() {
            let history = History::new(RATE);
            drop(assert_no_alloc(|| compact.add_history(history)));
            given += 1;
        }
    }
    assert_eq!(given, 2);
    assert!(compact.lag(Lane::Source(0)) > 5.0 * f64::from(RATE));
}

/// A take of `marked` from its start, after `earlier` frames of it have been played under other controls.
fn take_after(marked: &[Frame], earlier: usize, before: &Controls, controls: &Controls) -> Audio {
    let (mut decoder, mut renderer, mut stems) = (Decoder::new(RATE), Renderer::compact(RATE), Stems::default());
    let start = earlier + decoder.latency() + renderer.latency();
    let end = start - renderer.fade_frames();
    // The same gap lies before every take, because a window reaches back beyond the take's first frame.
    let input = [&marked[..earlier - 8192], &[[0.0; 2]; 8192], marked].concat();
    let mut play = |renderer: &mut Renderer, audio: &[Frame], controls: &Controls| {
        let mut output = Vec::new();
        for block in audio.chunks(BLOCK_FRAMES) {
            decoder.process(block, &mut stems);
            assert_no_alloc(|| renderer.process(&stems, 3, controls));
            output.extend(renderer.output());
        }
        output
    };
    play(&mut renderer, &input[..end], before);
    assert_no_alloc(|| renderer.end_take());
    play(&mut renderer, &input[end..start], controls);
    assert_no_alloc(|| renderer.start_take());
    play(&mut renderer, &input[start..], controls)
}

#[test]
fn a_take_does_not_depend_on_what_was_played_before_or_on_its_position() {
    let marked = encode(&sources(3, 70_000, RATE, true), RATE, Depth::Bits16);
    let mut controls = moved(-3.0, 1.5);
    (controls.sources[1].motion.semitones, controls.sources[1].layers[0]) = (4.0, 0.5);
    controls.sources[2].motion.stretch = 1.1;
    let first = take_after(&marked, 20_000, &controls, &controls);
    let second = take_after(&marked, 66_677, &moved(5.0, 2.0), &controls);
    assert!(mean_square(&first) > 1e-4);
    assert!(first == second, "{} dB", sdr(&first, &second));
}

#[test]
fn long_blocks_and_sources_that_cannot_exist_are_harmless() {
    let (long, mut stems, mut decoder) = (tone(&[220.0], 100_000), Stems::default(), Decoder::new(RATE));
    assert_eq!(decoder.process(&long, &mut stems), BLOCK_FRAMES);
    assert_eq!(decoder.process_unmarked(&long, &mut stems), BLOCK_FRAMES);
    let controls = moved(3.0, 1.5);
    for mut renderer in [Renderer::compact(RATE), Renderer::ahead(RATE)] {
        renderer.process(&stems, usize::MAX, &controls);
        renderer.record(Lane::Source(0), &long);
        for lane in [MAX_SOURCES, MAX_SOURCES + 1, MAX_SOURCES + 2, usize::MAX].map(Lane::Source) {
            renderer.start_lane(lane, 0, 0.0);
            renderer.record(lane, &long);
            renderer.record_snapshot(lane, 0, &Snapshot::default());
            renderer.play(long.len(), usize::MAX, &controls);
            assert_eq!(renderer.output().len(), BLOCK_FRAMES);
            assert_eq!(renderer.lane_output(lane), [[0.0; 2]; BLOCK_FRAMES]);
            assert_eq!(stems.lane(lane), [[0.0; 2]; BLOCK_FRAMES]);
            assert!(!renderer.wants(lane) && renderer.lag(lane) == 0.0);
            assert!(renderer.partials(lane).next().is_none() && renderer.notes(lane).1.is_empty());
        }
    }
}

#[test]
fn the_splitter_gives_the_layers_that_a_renderer_solos() {
    let source = sources(3, 30_000, RATE, true).swap_remove(0);
    let (mut splitter, mut layers) = (LayerSplitter::new(RATE), <[Audio; 3]>::default());
    source.chunks(777).for_each(|frames| splitter.push(frames, &mut layers));
    splitter.finish(&mut layers);
    for (index, layer) in layers.iter().enumerate() {
        let mut controls = Controls::default();
        controls.sources[0].layers = std::array::from_fn(|other| f32::from(other == index));
        let soloed = ahead(&source, source.len(), |_| controls);
        let error =
            soloed.as_flattened().iter().zip(layer.as_flattened()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
        assert!(layer.len() == source.len() && error < 1e-4, "layer {index}: {error}");
    }
}
