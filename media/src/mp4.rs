//! What Symphonia leaves unread in an MP4: the encoder's delay, and the names in a Native Instruments stem file.

use std::io::{Read, Seek, SeekFrom};

/// A movie box larger than this is not read; hours of audio need a few megabytes.
const LARGEST: u64 = 64 << 20;

/// One stem of a Native Instruments stem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StemTrack {
    /// As the file has it; it may be empty.
    pub name: String,
    /// Red, green and blue.
    pub colour: Option<[u8; 3]>,
}

/// The stems of a stem file, whose track 0 is the master and whose later tracks are these. Any other file has none.
pub fn stem_tracks(mut input: impl Read + Seek) -> crate::Result<Vec<StemTrack>> {
    Ok(Movie::read(&mut input)?.and_then(|movie| movie.stems()).unwrap_or_default())
}

/// The body of a file's `moov` box.
pub(crate) struct Movie(Vec<u8>);

fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(bytes.get(at..at + size)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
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

impl Movie {
    /// `None` if the file is no MP4. Leaves the file at its start.
    pub(crate) fn read(file: &mut (impl Read + Seek)) -> std::io::Result<Option<Self>> {
        let (mut position, mut movie) = (0u64, None);
        while movie.is_none() {
            let mut header = [0; 16];
            if file.seek(SeekFrom::Start(position)).is_err()
                || file.read_exact(&mut header).is_err()
                || (position == 0 && &header[4..8] != b"ftyp")
            {
                break;
            }
            let size = match number(&header, 0, 4) {
                Some(1) => number(&header, 8, 8),
                size => size,
            };
            let Some(size) = size.filter(|&size| size >= 8) else { break };
            if &header[4..8] == b"moov" && size < LARGEST {
                let mut body = Vec::new();
                file.seek(SeekFrom::Start(position + 8))?;
                file.take(size - 8).read_to_end(&mut body)?;
                movie = Some(Self(body));
            }
            position = position.saturating_add(size);
        }
        file.rewind()?;
        Ok(movie)
    }

    /// The frames to drop from the start of an audio track, and its true length if the file says.
    pub(crate) fn gapless(&self, audio_track: usize, sample_rate: u32) -> (u64, Option<u64>) {
        self.itunes_gapless().or_else(|| self.edit(audio_track, sample_rate.into())).unwrap_or((0, None))
    }

    fn edit(&self, audio_track: usize, sample_rate: u64) -> Option<(u64, Option<u64>)> {
        let is_audio = |track: &&[u8]| {
            descend(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
        };
        let track = boxes(&self.0, b"trak").filter(is_audio).nth(audio_track)?;
        let edits = descend(track, &[b"edts", b"elst"])?;
        let size = if *edits.first()? == 1 { 8 } else { 4 };
        let start = number(edits, 8 + size, size).filter(|&start| start < 1 << 24)?;
        let media = descend(track, &[b"mdia", b"mdhd"])?;
        // The edit's own duration is in the movie's coarse ticks, so the length comes from the track's.
        let duration = if media[0] == 1 { number(media, 24, 8) } else { number(media, 16, 4) };
        let frames = |ticks: u64| Some(ticks.checked_mul(sample_rate)? / timescale(media)?);
        let whole = frames(duration?.checked_sub(start)?)?;
        let ticks = timescale(descend(&self.0, &[b"mvhd"])?)?;
        let edited = number(edits, 8, size)?.checked_mul(sample_rate)? / ticks;
        let length = if edited > 0 && edited + sample_rate / ticks < whole { edited } else { whole };
        Some((frames(start)?, (length > 0).then_some(length)))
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

    fn boxed(kind: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
        let body = parts.concat();
        [&(body.len() as u32 + 8).to_be_bytes()[..], kind, &body].concat()
    }

    fn words(values: &[u32]) -> Vec<u8> {
        values.iter().flat_map(|value| value.to_be_bytes()).collect()
    }

    fn movie(parts: &[&[u8]]) -> Movie {
        let file = [boxed(b"ftyp", &[b"M4A "]), boxed(b"mdat", &[&[0; 99]]), boxed(b"moov", parts)].concat();
        Movie::read(&mut std::io::Cursor::new(file)).unwrap().unwrap()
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
            movie(&[&boxed(b"mvhd", &[&words(&[0, 0, 0, 1000])]), &track]).gapless(0, 44_100),
            (1024, Some(44_107))
        );

        let tag = boxed(
            b"----",
            &[
                &boxed(b"name", &[b"\0\0\0\0iTunSMPB"]),
                &boxed(b"data", &[&[0; 8], b" 00000000 00000840 0000017C 0000000000001000"]),
            ],
        );
        let tags = boxed(b"udta", &[&boxed(b"meta", &[&[0; 4], &boxed(b"ilst", &[&tag])])]);
        assert_eq!(movie(&[&tags]).gapless(0, 44_100), (2112, Some(4096)));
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
