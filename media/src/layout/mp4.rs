//! What Symphonia leaves unread in an MP4: the edits, the encoder's delay, and the names in a Native Instruments stem file.

use crate::error::{Error, Result};
use crate::view::{Input, View, big_endian};

/// A movie box larger than this is not read; hours of audio need a few megabytes.
const LARGEST: u64 = 64 << 20;
/// An edit that asks for more silence than this before the sound is taken to be damaged.
const LONGEST_LEAD_SECONDS: u64 = 3600;

/// One stem of a Native Instruments stem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StemTrack {
    /// As the file has it; it may be empty.
    pub name: String,
    /// Red, green and blue.
    pub colour: Option<[u8; 3]>,
}

/// The stems of a stem file, whose track 0 is the master and whose later tracks are these. Any other file has none.
pub fn stem_tracks(input: impl Input + 'static) -> Result<Vec<StemTrack>> {
    Ok(Movie::read(&View::new(input)?)?.and_then(|movie| movie.stems()).unwrap_or_default())
}

/// Which of a track's decoded frames are played, and when.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edit {
    /// Frames of silence that come first.
    pub(crate) lead: u64,
    /// Frames of the encoder's delay, which are dropped.
    pub(crate) priming: u64,
    /// The frames after those, if the file says.
    pub(crate) frames: Option<u64>,
}

/// A box at the top level of a file.
pub(crate) struct TopBox {
    pub(crate) kind: [u8; 4],
    pub(crate) body: View,
    /// With its header.
    pub(crate) whole: View,
}

/// The boxes of an MP4, up to the first that makes no sense. Any other file has none.
pub(crate) fn top_boxes(file: &View) -> impl Iterator<Item = Result<TopBox>> {
    let mut position = 0;
    let mut next = move || {
        let header = file.copy(position..position + 16)?;
        let Some(&kind) = header.get(4..).and_then(<[u8]>::first_chunk) else { return Ok(None) };
        let (header_bytes, size) = match big_endian(&header[..4]) {
            0 => (8, file.len() - position),
            1 => (16, number(&header, 8, 8).unwrap_or(0)),
            size => (8, size),
        };
        if size < header_bytes || (position == 0 && &kind != b"ftyp") {
            return Ok(None);
        }
        let whole = file.slice(position..position.saturating_add(size));
        position += whole.len();
        Ok(Some(TopBox { kind, body: whole.slice(header_bytes..), whole }))
    };
    std::iter::from_fn(move || next().transpose())
}

/// A box whose body is `parts`, one after another.
pub(crate) fn boxed(kind: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(body.len() as u32 + 8).to_be_bytes()[..], kind, &body].concat()
}

/// The body of a file's `moov` box.
pub(crate) struct Movie(Vec<u8>);

fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    bytes.get(at..at + size).map(big_endian)
}

/// The bodies of the boxes of one kind in `bytes`.
fn boxes<'a>(mut bytes: &'a [u8], kind: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let all = std::iter::from_fn(move || bytes.split_off(..number(bytes, 0, 4).filter(|&size| size >= 8)? as usize));
    all.filter(move |whole| &whole[4..8] == kind).map(|whole| &whole[8..])
}

fn descend<'a>(bytes: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, kind| boxes(bytes, kind).next())
}

/// The ticks a second of a movie or media header.
fn timescale(header: &[u8]) -> Option<u64> {
    number(header, if *header.first()? == 1 { 20 } else { 12 }, 4).filter(|&scale| scale > 0)
}

/// One entry of an edit list.
struct EditEntry {
    /// In the movie's ticks.
    duration: u64,
    /// In the track's ticks; `None` for silence.
    start: Option<u64>,
}

fn edit_list(track: &[u8]) -> Option<Vec<EditEntry>> {
    let list = descend(track, &[b"edts", b"elst"])?;
    let size = if *list.first()? == 1 { 8 } else { 4 };
    let entry = |entry: &[u8]| {
        let is_negative = entry[size] >= 0x80;
        EditEntry { duration: big_endian(&entry[..size]), start: number(entry, size, size).filter(|_| !is_negative) }
    };
    Some(list.get(8..)?.chunks_exact(2 * size + 4).take(number(list, 4, 4)? as usize).map(entry).collect())
}

impl Movie {
    /// `None` if the file is no MP4.
    pub(crate) fn read(file: &View) -> Result<Option<Self>> {
        for top in top_boxes(file) {
            let TopBox { kind, body, .. } = top?;
            if &kind == b"moov" && body.len() < LARGEST {
                return Ok(Some(Self(body.copy(..)?)));
            }
        }
        Ok(None)
    }

    /// If so, a track's header counts only the samples that come before the fragments.
    pub(crate) fn is_fragmented(&self) -> bool {
        descend(&self.0, &[b"mvex"]).is_some()
    }

    /// How the audio track of a number is to be played.
    pub(crate) fn edit(&self, audio_track: usize, sample_rate: u32) -> Result<Edit> {
        let is_audio = |track: &&[u8]| {
            descend(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
        };
        let track = boxes(&self.0, b"trak").filter(is_audio).nth(audio_track).unwrap_or_default();
        let entries = edit_list(track).unwrap_or_default();
        if entries.iter().skip_while(|entry| entry.start.is_none()).skip(1).any(|entry| entry.start.is_some()) {
            return Err(Error::Unsupported("its sound is edited into several pieces; export it again as one".into()));
        }
        let mut edit = self.edit_from(track, &entries, sample_rate.into()).unwrap_or_default();
        if let Some((priming, frames)) = self.itunes_gapless() {
            (edit.priming, edit.frames) = (priming, frames);
        }
        if edit.lead > LONGEST_LEAD_SECONDS * u64::from(sample_rate) {
            return Err(Error::Damaged("its sound starts more than an hour in".into()));
        }
        Ok(edit)
    }

    fn edit_from(&self, track: &[u8], entries: &[EditEntry], sample_rate: u64) -> Option<Edit> {
        let media = descend(track, &[b"mdia", b"mdhd"])?;
        let (media_scale, movie_scale) = (timescale(media)?, timescale(descend(&self.0, &[b"mvhd"])?)?);
        let frames = |ticks: u64, scale: u64| ticks.saturating_mul(sample_rate) / scale;

        let empty = entries.iter().take_while(|entry| entry.start.is_none());
        let lead = empty.fold(0, |ticks: u64, entry| ticks.saturating_add(entry.duration));
        let (start, duration) = entries.iter().find_map(|entry| Some((entry.start?, entry.duration)))?;
        let edited = frames(duration, movie_scale);
        // The movie's ticks are coarse, so the length comes from the track's unless the edit is clearly shorter.
        let media_duration = if media[0] == 1 { number(media, 24, 8) } else { number(media, 16, 4) }?;
        let whole = if self.is_fragmented() { 0 } else { frames(media_duration.saturating_sub(start), media_scale) };
        let is_cut = edited > 0 && (whole == 0 || edited.saturating_add(sample_rate / movie_scale) < whole);
        Some(Edit {
            lead: frames(lead, movie_scale),
            priming: frames(start, media_scale),
            frames: Some(if is_cut { edited } else { whole }).filter(|&frames| frames > 0),
        })
    }

    /// Apple's encoders say it in a tag, as hexadecimal text: zero, the delay, the padding and the length.
    fn itunes_gapless(&self) -> Option<(u64, Option<u64>)> {
        let tags = descend(descend(&self.0, &[b"udta", b"meta"])?.get(4..)?, &[b"ilst"])?;
        let tag = boxes(tags, b"----")
            .find(|tag| descend(tag, &[b"name"]).is_some_and(|name| name.ends_with(b"iTunSMPB")))?;
        let text = std::str::from_utf8(descend(tag, &[b"data"])?.get(8..)?).ok()?;
        let field = |index: usize| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
        Some((field(1)?, field(3).filter(|&length| length > 0)))
    }

    fn stems(&self) -> Option<Vec<StemTrack>> {
        let manifest = descend(&self.0, &[b"udta", b"stem"])?;
        let manifest = serde_json::Deserializer::from_slice(manifest).into_iter::<serde_json::Value>().next()?.ok()?;
        let colour = |text: &str| {
            let [_, colour @ ..] = u32::from_str_radix(text.strip_prefix('#')?, 16).ok()?.to_be_bytes();
            Some(colour)
        };
        let stem = |stem: &serde_json::Value| StemTrack {
            name: stem["name"].as_str().unwrap_or("").to_owned(),
            colour: stem["color"].as_str().and_then(colour),
        };
        Some(manifest["stems"].as_array()?.iter().map(stem).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(values: &[u32]) -> Vec<u8> {
        values.iter().flat_map(|value| value.to_be_bytes()).collect()
    }

    fn movie(parts: &[&[u8]]) -> Movie {
        let file = [boxed(b"ftyp", &[b"M4A "]), boxed(b"mdat", &[&[0; 99]]), boxed(b"moov", parts)].concat();
        Movie::read(&View::of(file)).unwrap().unwrap()
    }

    #[test]
    fn the_delay_comes_from_an_edit_list_or_from_apples_tag() {
        let media = boxed(
            b"mdia",
            &[&boxed(b"mdhd", &[&words(&[0, 0, 0, 44_100, 45_131])]), &boxed(b"hdlr", &[&[0; 8], b"soun"])],
        );
        let track =
            boxed(b"trak", &[&boxed(b"edts", &[&boxed(b"elst", &[&words(&[0, 1, 1001, 1024, 65536])])]), &media]);
        assert_eq!(
            movie(&[&boxed(b"mvhd", &[&words(&[0, 0, 0, 1000])]), &track]).edit(0, 44_100).unwrap(),
            Edit { lead: 0, priming: 1024, frames: Some(44_107) }
        );

        let tag = boxed(
            b"----",
            &[
                &boxed(b"name", &[b"\0\0\0\0iTunSMPB"]),
                &boxed(b"data", &[&[0; 8], b" 00000000 00000840 0000017C 0000000000001000"]),
            ],
        );
        let tags = boxed(b"udta", &[&boxed(b"meta", &[&[0; 4], &boxed(b"ilst", &[&tag])])]);
        assert_eq!(movie(&[&tags]).edit(0, 44_100).unwrap(), Edit { lead: 0, priming: 2112, frames: Some(4096) });
    }

    #[test]
    fn a_stem_file_names_its_tracks() {
        let manifest = br##"{"stems": [{"name": "Drums", "color": "#009E73"}, {"name": "Vox"}]}"##;
        let stems = movie(&[&boxed(b"udta", &[&boxed(b"stem", &[manifest, &[0]])])]).stems().unwrap();
        assert_eq!(
            stems,
            [
                StemTrack { name: "Drums".into(), colour: Some([0, 158, 115]) },
                StemTrack { name: "Vox".into(), colour: None }
            ]
        );
    }
}
