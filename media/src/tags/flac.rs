//! The metadata blocks of a FLAC.

use flac_codec::metadata::{Application, Block, VorbisComment, read_blocks};
use lofty::tag::TagType;

use super::Tags;
use crate::error::Result;
use crate::layout::chunks::Family;
use crate::layout::flac;
use crate::view::View;

/// The applications under whose names a FLAC holds the chunks of a WAV or an AIFF, one to a block.
const FOREIGN: [(Family, u32); 2] =
    [(Family::Wave, u32::from_be_bytes(*b"riff")), (Family::Aiff, u32::from_be_bytes(*b"aiff"))];
/// The length of a `STREAMINFO` block, and one that any block may follow: 4096 frames a block, 16-bit stereo, 44.1 kHz.
const ANY_STREAM: (usize, [u8; 14]) = (34, [16, 0, 16, 0, 0, 0, 0, 0, 0, 0, 0x0a, 0xc4, 0x42, 0xf0]);

/// Each block is parsed alone, so that one that is damaged does not cost the others.
fn parse(block: flac::Block) -> Option<Block> {
    let (length, start) = ANY_STREAM;
    let mut stream = start.to_vec();
    stream.resize(length, 0);
    let header = flac::header(&[flac::Block { kind: flac::STREAM_INFO, body: View::of(stream) }, block]);
    read_blocks(std::io::BufReader::new(header)).nth(1)?.ok()
}

/// What to call a block that only a FLAC can hold.
pub(super) fn untranslated_name(block: &Block) -> Option<String> {
    match block {
        Block::Cuesheet(_) => Some("cue sheet".into()),
        Block::Application(Application { id, .. }) => Some(format!("\"{}\" block", id.to_be_bytes().escape_ascii())),
        _ => None,
    }
}

impl Tags {
    /// `bare` is `file` from its FLAC marker on.
    pub(super) fn add_blocks(&mut self, file: &View, bare: &View) -> Result<()> {
        self.add_tag_of(file.clone());
        for block in flac::read(bare)?.0 {
            let kind = block.kind;
            if [flac::STREAM_INFO, flac::PADDING, flac::SEEK_TABLE].contains(&kind) {
                continue;
            }
            match parse(block) {
                Some(Block::Application(block)) if FOREIGN.iter().any(|&(_, id)| id == block.id) => {
                    self.add_foreign(&block)
                }
                Some(Block::VorbisComment(comment)) => {
                    for (name, value) in comment.fields.iter().filter_map(|field| field.split_once('=')) {
                        self.add_if_unknown(TagType::VorbisComments, name, value);
                    }
                    self.blocks.push(Block::VorbisComment(comment));
                }
                Some(block) => self.blocks.push(block),
                None => self.unread.push(format!("metadata block of type {kind}")),
            }
        }
        Ok(())
    }

    fn add_foreign(&mut self, block: &Application) {
        let family = FOREIGN.iter().find(|&&(_, id)| id == block.id).map(|&(family, _)| family);
        if let (Some(family), Some((&name, rest))) = (family, block.data.split_first_chunk())
            && let Some((size, body)) = rest.split_first_chunk::<4>()
            && let Some(body) = body.get(..family.number(size) as usize)
        {
            self.keep(family, name, body.to_vec());
            // The FLAC's own fields are the ones that have been kept up to date.
            self.chunks.retain(|chunk| !chunk.is_tag());
        }
    }

    /// The blocks for a FLAC.
    pub(crate) fn blocks(&self) -> Vec<Block> {
        let mut blocks = self.blocks.clone();
        if !blocks.iter().any(|block| matches!(block, Block::VorbisComment(_))) {
            let fields = self.comments().into_iter().map(|(name, value)| format!("{name}={value}")).collect();
            blocks.push(Block::VorbisComment(VorbisComment { vendor_string: "Inlay".into(), fields }));
        }
        if !blocks.iter().any(|block| matches!(block, Block::Picture(_))) {
            let pictures = self.pictures().filter(|body| body.len() as u64 <= super::LARGEST_PART);
            blocks.extend(pictures.filter_map(|body| parse(flac::Block { kind: flac::PICTURE, body: View::of(body) })));
        }
        for (family, id) in FOREIGN {
            let chunks = self.chunks.iter().filter(|chunk| chunk.family == family && !chunk.is_tag());
            blocks.extend(chunks.map(|chunk| Block::Application(Application { id, data: chunk.bytes() })));
        }
        blocks
    }
}
