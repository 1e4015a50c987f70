//! How the stems are to travel, and the lossy mix that they need if they are to be embedded.

use inlay_media::{Bits, Container, Envelope};

use super::EncodeJob;
use super::session::Session;
use crate::audio::reader::open_file;
use crate::audio::writer::{Writer, container_of};
use crate::audio::{refuse_audio_name, tags_of};
use crate::error::{At, Cause, Result};
use crate::inputs::Inputs;
use crate::inputs::track::Input;
use crate::progress::Progress;
use crate::staging::Staging;

/// The progress at which a mix that has to be coded has been heard, and then coded.
const HEARD: f32 = 0.05;
const CODED: f32 = 0.2;

#[derive(Clone, Copy)]
pub(super) enum Delivery {
    Mark(Container),
    Sidecar { kbps: f64 },
    Embedded { kbps: f64, envelope: Envelope },
}

impl Delivery {
    pub(super) fn of(job: &EncodeJob) -> Result<Self> {
        let extension = job.output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let refusal = |cause: Cause| Err(cause.at(&job.output));
        match (job.sidecar_kbps, job.embedded_kbps, Envelope::from_extension(&extension)) {
            (Some(kbps), ..) => refuse_audio_name(&job.output, "inlay").map(|()| Self::Sidecar { kbps }),
            (_, Some(kbps), Some(envelope)) => Ok(Self::Embedded { kbps, envelope }),
            (_, Some(_), None) => refusal(Cause::Unsupported(
                "a bit rate is for stems inside an .mp3, .m4a, .ogg or .opus file, or in a sidecar; a mark sets its own"
                    .into(),
            )),
            (_, None, Some(_)) => refusal(Cause::LossyOutput(extension)),
            (_, None, None) => container_of(&job.output).map(Self::Mark),
        }
    }

    /// Makes sure that stems to be embedded have a master that can hold them, by coding one if need be. Returns the
    /// gain that kept that from clipping, and the progress made.
    pub(super) fn prepare_master(
        self,
        job: &EncodeJob,
        inputs: &mut Inputs,
        staging: &Staging,
        progress: &Progress,
    ) -> Result<(f32, f32)> {
        let Self::Embedded { envelope, .. } = self else { return Ok((1.0, 0.0)) };
        // The master inside a stem file cannot be copied without its stems.
        if let (Some(path), Some(master)) = (&job.master, &inputs.master) {
            if open_file(path).and_then(Envelope::of).at(path)? == Some(envelope) {
                return Ok((1.0, 0.0));
            } else if master.format.lossy {
                let why = "this master is lossy, and not of the output's kind; give the output the same extension";
                return Err(Cause::Unsupported(why.into()).at(path));
            }
        }
        let why =
            "Inlay does not code this kind of audio; name such a file as the master, or write .mp3, .m4a or .opus";
        container_of(&job.output).map_err(|_| Cause::Unsupported(why.into()).at(&job.output))?;

        let coded = staging.scratch("mix");
        let session = Session::open(inputs, job.subject(), true, 0.0..HEARD, progress)?;
        let tags = inputs.master.as_ref().map(|master| tags_of(&master.path)).unwrap_or_default();
        let channels = 1 + usize::from(session.song.stereo);
        let mut writer = Writer::staged(&coded, &job.output, session.song.sample_rate, channels, Bits::Float, &tags)?;
        session.play(HEARD..CODED, |chunk| writer.write(&chunk.mix))?;
        writer.finish()?;
        let gain = session.gain;
        inputs.master = Some(Input::open(&coded, 0)?);
        Ok((gain, CODED))
    }
}
