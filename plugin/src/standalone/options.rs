//! The player's command line.

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

/// Plays a song, and lets you solo, mute, shift and stretch its stems.
#[derive(Parser)]
#[command(name = "inlay-player", version)]
pub(super) struct Options {
    /// A song to play at once
    pub(super) file: Option<PathBuf>,
    /// Where the sound goes
    #[arg(short, long, value_enum, default_value_t = Backend::Auto)]
    pub(super) backend: Backend,
    /// The sound device. An unknown name lists them
    #[arg(long, value_name = "NAME")]
    pub(super) output_device: Option<String>,
    /// A sample rate to ask the device for, in place of its own
    #[arg(short = 'r', long, value_name = "HZ", value_parser = within(8000.0, 768_000.0))]
    pub(super) sample_rate: Option<f32>,
    /// A block size to ask the device for, in place of its own
    #[arg(short, long, value_name = "FRAMES", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    pub(super) period_size: Option<u32>,
    /// 1 for stereo, 2 for mono
    #[arg(short = 'l', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=2))]
    audio_layout: u8,
    /// Makes the window larger or smaller
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = within(0.25, 8.0))]
    dpi_scale: f32,

    /// A device whose sound is treated as a track, while no song is open
    #[arg(long, value_name = "NAME", help_heading = "Live input")]
    pub(super) input_device: Option<String>,
    /// How much of that sound is kept in hand
    #[arg(long, value_name = "SECONDS", default_value_t = 0.15, value_parser = within(0.0, 60.0), help_heading = "Live input")]
    pub(super) input_latency: f32,
    /// The most that is kept
    #[arg(long, value_name = "SECONDS", default_value_t = 0.4, value_parser = within(0.0, 120.0), help_heading = "Live input")]
    pub(super) input_capacity: f32,

    /// The only controller to listen to, in place of all
    #[arg(long, value_name = "NAME", help_heading = "MIDI")]
    pub(super) midi_input: Option<String>,
    /// A device to send the sources' notes to
    #[arg(long, value_name = "NAME", help_heading = "MIDI")]
    pub(super) midi_output: Option<String>,
    /// How many notes may wait for it
    #[arg(long, value_name = "N", default_value_t = 2048, help_heading = "MIDI")]
    pub(super) midi_capacity: u32,

    /// One port for both inputs, or two with a comma between
    #[arg(long, value_name = "PORTS", help_heading = "JACK")]
    pub(super) connect_jack_inputs: Option<String>,
    /// A controller's port
    #[arg(long, value_name = "PORT", help_heading = "JACK")]
    pub(super) connect_jack_midi_input: Option<String>,
    /// A port to send the sources' notes to
    #[arg(long, value_name = "PORT", help_heading = "JACK")]
    pub(super) connect_jack_midi_output: Option<String>,

    // Release 1 takes these three, which describe a host that the player does not have.
    #[arg(long, hide = true, default_value_t = 120.0)]
    pub(super) tempo: f64,
    #[arg(long, hide = true)]
    timesig_num: Option<u32>,
    #[arg(long, hide = true)]
    timesig_denom: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Backend {
    /// A JACK server if one is running, else the system's devices
    Auto,
    /// Only a JACK server
    Jack,
    /// Only the system's devices
    #[value(aliases = ["alsa", "wasapi", "core-audio"])]
    System,
    /// Nowhere: the song plays in silence
    Dummy,
}

fn within(least: f32, most: f32) -> impl Fn(&str) -> Result<f32, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or(format!("give a number from {least} to {most}"))
    }
}

impl Options {
    pub(super) fn channels(&self) -> usize {
        if self.audio_layout == 2 { 1 } else { 2 }
    }

    pub(super) fn zoom(&self) -> f32 {
        self.dpi_scale
    }
}

/// The error for a `flag` that names none of the devices that there are.
pub(super) fn unknown(flag: &str, name: &str, known: impl Iterator<Item = String>) -> String {
    let list: String = known.map(|name| format!("\n  {name:?}")).collect();
    format!(
        "{flag}: there is no device {name:?}. There are{}",
        if list.is_empty() { " none".into() } else { format!(":{list}") }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_may_stand_anywhere_and_follow_a_double_dash() {
        let parse = |line: &str| Options::try_parse_from(format!("inlay-player {line}").split(' '));
        for (line, file) in [("-r44100 a.wav", "a.wav"), ("a.wav -r 44100 -b alsa", "a.wav"), ("-r=44100 -- -a", "-a")]
        {
            let options = parse(line).unwrap();
            assert_eq!((options.file, options.sample_rate), (Some(file.into()), Some(44_100.0)));
        }
        assert!(parse("-r 0").is_err() && parse("--timesig-num 3 --tempo 90 -p 64 -l 2").is_ok());
    }
}
