//! Compressed files, which may be several in a row: joined MP3s, chained Ogg, or an MP4 that opens with silence.

use super::packets::{PacketReader, Source};
use super::stream::Stream;
use crate::embed;
use crate::error::{Error, Result};
use crate::format::Format;
use crate::layout::{flac, id3, mp3, ogg};
use crate::view::View;

/// Each has to be opened to learn its length, so more would make opening slow.
const MOST_LINKS: usize = 1000;
const SILENCE_STEP_FRAMES: u64 = 4096;

/// Opens the audio track of a number in a file that starts after its ID3v2 tags.
pub(super) fn open(file: &View, track: usize) -> Result<Box<dyn Stream>> {
    let sources = sources(file, track)?;
    if sources.len() > MOST_LINKS {
        return Err(Error::Unsupported(format!("it is more than {MOST_LINKS} files joined together")));
    }
    let first = PacketReader::open(sources[0].clone())?;
    if sources.len() == 1 && first.lead() == 0 {
        return Ok(Box::new(first));
    }
    Ok(Box::new(Chain::new(sources, first.format(), first.lead())?))
}

/// At least one.
fn sources(file: &View, track: usize) -> Result<Vec<Source>> {
    let source = |bytes: View| Source { bytes, track, counted_frames: None };
    if file.has(0, ogg::MARKER)? {
        // Symphonia would hold embedded stems in memory, once for each reader.
        let without_stems = |link: &View| Ok(source(embed::without_payload(link)?));
        return ogg::links(file)?.iter().map(without_stems).collect();
    }
    if file.has(0, flac::MARKER)? {
        // Symphonia refuses a whole file for a cue sheet that it dislikes, and loses the last frame to a tag.
        let (mut blocks, audio) = flac::read(&id3::before_trailing(file)?)?;
        blocks.retain(|block| [flac::STREAM_INFO, flac::SEEK_TABLE].contains(&block.kind));
        return Ok(vec![source(View::joined([flac::header(&blocks), audio]))]);
    }
    let songs = mp3::songs(file)?.into_iter();
    let songs: Vec<_> = songs.map(|song| Source { counted_frames: Some(song.frames), ..source(song.bytes) }).collect();
    Ok(if songs.is_empty() { vec![source(file.clone())] } else { songs })
}

struct Link {
    source: Source,
    /// Its first frame in the chain.
    start: u64,
}

/// Each link lasts until the next one's start, whatever it decodes to, so that a seek and a read agree.
struct Chain {
    links: Vec<Link>,
    format: Format,
    position: u64,
    /// The reader of a link, by its index, once it has been needed.
    current: Option<(usize, PacketReader)>,
}

impl Chain {
    /// `lead` frames of silence come first.
    fn new(sources: Vec<Source>, mut format: Format, lead: u64) -> Result<Self> {
        let (mut links, mut end) = (Vec::new(), Some(lead));
        for source in sources {
            let start = end.ok_or_else(|| Error::Damaged("one of the files joined in it has no length".into()))?;
            let own = PacketReader::open(source.clone())?.format();
            if own.sample_rate != format.sample_rate {
                return Err(Error::Unsupported(format!(
                    "it is several files joined together, at {} and {} Hz; convert them to one rate",
                    format.sample_rate, own.sample_rate
                )));
            }
            format.channels = format.channels.max(own.channels);
            end = own.frames.and_then(|frames| frames.checked_add(start));
            links.push(Link { source, start });
        }
        Ok(Self { links, format: Format { frames: end, ..format }, position: 0, current: None })
    }

    /// The index of the link after the one that `frame` lies in.
    fn following(&self, frame: u64) -> usize {
        self.links.partition_point(|link| link.start <= frame)
    }

    fn reader(&mut self, index: usize) -> Result<&mut PacketReader> {
        let reader = match self.current.take() {
            Some((current, reader)) if current == index => reader,
            _ => PacketReader::open(self.links[index].source.clone())?,
        };
        Ok(&mut self.current.insert((index, reader)).1)
    }
}

impl Stream for Chain {
    fn format(&self) -> Format {
        self.format
    }

    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let (following, channels) = (self.following(self.position), self.format.channels);
        samples.clear();
        if let Some(index) = following.checked_sub(1) {
            let reader = self.reader(index)?;
            reader.next(samples)?;
            if reader.format().channels < channels {
                *samples = samples.iter().flat_map(|&sample| [sample; 2]).collect();
            }
        }
        if let Some(next) = self.links.get(following) {
            let frames = if samples.is_empty() { SILENCE_STEP_FRAMES } else { (samples.len() / channels) as u64 };
            samples.resize(frames.min(next.start - self.position) as usize * channels, 0.0);
        }
        self.position += (samples.len() / channels) as u64;
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<u64> {
        self.position = match self.following(frame).checked_sub(1) {
            Some(index) => {
                let start = self.links[index].start;
                start + self.reader(index)?.seek(frame - start)?
            }
            None => {
                self.current = None;
                frame
            }
        };
        Ok(self.position)
    }
}
