//! How uncompressed frames are packed. The data's length outranks the tags.

use crate::layout::Layout;

/// Where the frames lie in uncompressed pixel data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    /// Two pixels share their chrominance.
    pub paired: bool,
    /// Bytes after each row, which converters carry over from Windows bitmaps.
    pub row_padding: usize,
    pub frame_bytes: u64,
    /// How many whole frames there are.
    pub frames: u64,
    /// Bytes after the last of them.
    pub spare: u64,
}

impl Packing {
    pub fn of(layout: &Layout, len: u64) -> Self {
        let (full, stated) = (layout.frame_bytes().max(1), layout.frames as u64);
        // A value is padded to an even length.
        let fits = |frame: u64| len.checked_sub(frame.saturating_mul(stated)).is_some_and(|spare| spare < 2);
        let pair = (full / 3 * 2).max(1);
        // Decompressing software often leaves YBR_FULL_422 on data that is no longer subsampled.
        let paired = (layout.channels == 3 && layout.width.is_multiple_of(2) && !fits(full))
            && match layout.paired {
                true => fits(pair) || (len % full > 1 && (len.is_multiple_of(pair) || len / full < stated)),
                false => fits(pair) && stated == 1,
            };
        let rows = layout.height.max(1) as u64;
        let padded = (full / rows).next_multiple_of(4).max(1) * rows;
        let (frame_bytes, row_padding) = match () {
            () if paired => (pair, 0),
            () if !layout.planar && !fits(full) && fits(padded) => (padded, (padded - full) / rows),
            () => (full, 0),
        };
        Self {
            paired,
            row_padding: row_padding as usize,
            frame_bytes,
            frames: len / frame_bytes,
            spare: len % frame_bytes,
        }
    }
}

#[test]
fn the_length_says_how_frames_are_packed() {
    let plain = Layout { width: 10, height: 10, channels: 3, ..Layout::of(&Default::default()) };
    for ((tagged_422, stated, len), expected) in [
        ((false, 1, 300), (false, 0, 1, 0)),
        ((true, 1, 300), (false, 0, 1, 0)),
        ((true, 1, 200), (true, 0, 1, 0)),
        ((false, 1, 200), (true, 0, 1, 0)),
        ((true, 1, 400), (true, 0, 2, 0)),
        ((true, 3, 600), (true, 0, 3, 0)),
        ((true, 1, 600), (false, 0, 2, 0)),
        ((false, 3, 600), (false, 0, 2, 0)),
        ((false, 1, 320), (false, 2, 1, 0)),
        ((false, 1, 450), (false, 0, 1, 150)),
        ((false, 1, 100), (false, 0, 0, 100)),
    ] {
        let found = Packing::of(&Layout { paired: tagged_422, frames: stated, ..plain.clone() }, len);
        assert_eq!(
            (found.paired, found.row_padding, found.frames, found.spare),
            expected,
            "{stated} in {len}"
        );
    }
}
