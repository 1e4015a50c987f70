//! A payload in a `uuid` box at the end of an MP4. No offset in the file moves, and a player that streams it never
//! fetches the box.

use crate::error::{Error, Result};
use crate::layout::mp4::{TopBox, top_boxes};
use crate::view::View;

/// Made at random, for Inlay alone.
const UUID: [u8; 16] = 0x7c1e_5a0b_93d4_4f6e_b2a8_51c7_e60d_3f94_u128.to_be_bytes();

fn is_ours(top: &TopBox) -> Result<bool> {
    Ok(&top.kind == b"uuid" && top.body.has(0, &UUID)?)
}

pub(super) fn find(file: &View) -> Result<Option<View>> {
    for top in top_boxes(file) {
        let top = top?;
        if is_ours(&top)? {
            return Ok(Some(top.body.slice(UUID.len() as u64..)));
        }
    }
    Ok(None)
}

fn header(kind: &[u8; 4], body_bytes: u64) -> Result<View> {
    let size = u32::try_from(8 + body_bytes).map_err(|_| Error::Unsupported("it is too large to hold stems".into()))?;
    Ok(View::of([size.to_be_bytes(), *kind].concat()))
}

pub(super) fn with(file: &View, payload: View) -> Result<View> {
    let mut tops = top_boxes(file).collect::<Result<Vec<_>>>()?;
    let after_boxes = file.slice(tops.iter().map(|top| top.whole.len()).sum::<u64>()..);
    // A fragmented file's index is found from its end.
    let index = tops.pop_if(|top| &top.kind == b"mfra").map(|top| top.whole);
    let mut parts = Vec::new();
    for (number, top) in tops.iter().enumerate() {
        if !is_ours(top)? {
            // A last box may leave its size unsaid.
            let runs_to_the_end = top.whole.has(0, &[0; 4])?;
            parts.extend(match runs_to_the_end {
                true => [header(&top.kind, top.body.len())?, top.body.clone()],
                false => [top.whole.clone(), View::default()],
            });
        } else if number + 1 < tops.len() {
            // The boxes after it have to stay where they are.
            parts.extend([top.whole.slice(..4), View::of(b"free".to_vec()), top.whole.slice(8..)]);
        }
    }
    parts.extend([header(b"uuid", UUID.len() as u64 + payload.len())?, View::of(UUID.to_vec()), payload]);
    let carrier = View::joined(parts.into_iter().chain(index).chain([after_boxes]));
    // A last box that is cut short would swallow ours.
    if find(&carrier)?.is_some() { Ok(carrier) } else { Err(Error::Truncated) }
}
