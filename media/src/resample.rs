//! A change of sample rate for a stream, with the filter's delay taken off.

use inlay_core::Frame;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// Frames go in as they come; output frame `n` is the input at time `n / to`.
pub struct Resampler {
    /// `None` when the rates are equal.
    filter: Option<Fft<f32>>,
    pending: Vec<Frame>,
    /// Output frames still to be dropped.
    delay: usize,
    from: u32,
    to: u32,
    /// Frames in and out since the start.
    taken: u64,
    made: u64,
}

impl Resampler {
    /// From one rate to another, in hertz. Neither is zero.
    pub fn new(from: u32, to: u32) -> Self {
        // Chunks that are an even multiple of the rates' common period make the delay a whole number of frames.
        let gcd =
            std::iter::successors(Some((from, to)), |&(a, b)| (b > 0).then(|| (b, a % b))).last().map_or(1, |(a, _)| a);
        let chunk = 1024usize.next_multiple_of(2 * (from / gcd) as usize);
        let filter = (from != to).then(|| {
            Fft::new_custom(from as usize, to as usize, chunk, 1, 2, WindowFunction::BlackmanHarris2, FixedSync::Both)
        });
        let filter = filter.and_then(Result::ok);
        Self {
            delay: filter.as_ref().map_or(0, Fft::output_delay),
            filter,
            pending: Vec::new(),
            from,
            to,
            taken: 0,
            made: 0,
        }
    }

    /// Starts a new stream.
    pub fn reset(&mut self) {
        self.pending.clear();
        (self.taken, self.made) = (0, 0);
        if let Some(filter) = &mut self.filter {
            filter.reset();
            self.delay = filter.output_delay();
        }
    }

    /// Takes `input` and appends what is ready to `output`.
    pub fn push(&mut self, input: &[Frame], output: &mut Vec<Frame>) {
        let Some(filter) = &mut self.filter else { return output.extend(input) };
        self.pending.extend(input);
        self.taken += input.len() as u64;
        let chunk = filter.input_frames_next();
        let made = filter.output_frames_next();
        for frames in self.pending.chunks_exact(chunk) {
            let start = output.len();
            output.resize(start + made, [0.0; 2]);
            let buffers = (
                InterleavedSlice::new(frames.as_flattened(), 2, chunk),
                InterleavedSlice::new_mut(output[start..].as_flattened_mut(), 2, made),
            );
            if let (Ok(input), Ok(mut output)) = buffers {
                // It fails only on buffers of the wrong size, and it has just told us the sizes.
                let _ = filter.process_into_buffer(&input, &mut output, None);
            }
            self.delay -= output.drain(start..start + self.delay.min(made)).count();
            self.made += (output.len() - start) as u64;
        }
        self.pending.drain(..self.pending.len() / chunk * chunk);
    }

    /// Appends the rest, so that the output lasts as long as the input did, and starts a new stream.
    pub fn finish(&mut self, output: &mut Vec<Frame>) {
        let due = (self.taken * u64::from(self.to)).div_ceil(self.from.into());
        while self.made < due {
            self.push(&[[0.0; 2]; 256], output);
        }
        output.truncate(output.len().saturating_sub((self.made - due) as usize));
        self.reset();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_lines_up_with_input() {
        let tone = |rate: u32| {
            (0..rate / 2).map(|n| [(f64::from(n) / f64::from(rate) * 30_000.0).sin() as f32; 2]).collect::<Vec<_>>()
        };
        for (from, to) in [(44_100, 48_000), (48_000, 44_100), (96_000, 22_050), (44_100, 44_100)] {
            let (mut resampler, mut output) = (Resampler::new(from, to), Vec::new());
            tone(from).chunks(777).for_each(|chunk| resampler.push(chunk, &mut output));
            assert!(
                output.len() > 8000 && output.iter().zip(tone(to)).skip(2000).all(|(a, b)| (a[0] - b[0]).abs() < 1e-4),
                "{from} {to}"
            );
        }
    }
}
