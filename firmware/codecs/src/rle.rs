//! DICOM's run-length encoding (PS3.5 annex G): one segment for each byte of a pixel.

use crate::Error;
use crate::raster::Raster;

/// Decodes one frame into `raster`, which gives its size and depth, as the data does not.
pub fn decode(data: &[u8], raster: &mut Raster) -> Result<(), Error> {
    let short = || Error::corrupt("its run-length data breaks off early");
    let (sample_bytes, pixel_bytes) = (raster.sample_bytes, raster.sample_bytes * raster.channels);
    let header = data.get(..64).ok_or_else(short)?.as_chunks().0;
    let field = |index: usize| u32::from_le_bytes(header[index]) as usize;
    if field(0) != pixel_bytes {
        return Err(Error::corrupt("its run-length segments do not match its samples"));
    }
    for segment in 0..pixel_bytes {
        let end = if segment + 1 < pixel_bytes { field(segment + 2) } else { data.len() };
        let mut input = data.get(field(segment + 1)..end).ok_or_else(short)?;
        // Segments come with the high byte first.
        let offset = segment ^ (sample_bytes - 1);
        let mut output = raster.data[offset..].iter_mut().step_by(pixel_bytes);
        while output.len() > 0 {
            input = match input {
                [128, rest @ ..] => rest,
                [count @ 129..=255, byte, rest @ ..] => {
                    output.by_ref().take(257 - usize::from(*count)).for_each(|out| *out = *byte);
                    rest
                }
                [count @ 0..=127, rest @ ..] => {
                    let (literal, rest) = rest.split_at(rest.len().min(usize::from(*count) + 1));
                    literal.iter().zip(output.by_ref()).for_each(|(byte, out)| *out = *byte);
                    rest
                }
                _ => return Err(short()),
            };
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(segment: &[u8]) -> Vec<u8> {
        [&[1, 0, 0, 0, 64][..], &[0; 59], segment].concat()
    }

    #[test]
    fn a_large_even_frame_is_read_however_well_it_packs() {
        let mut raster = Raster::new(4096, 4096, 1, 8, None).unwrap();
        decode(&frame(&[129, 7].repeat(4096 * 4096 / 128)), &mut raster).unwrap();
        assert!(raster.data == vec![7; 4096 * 4096]);
    }

    #[test]
    fn a_short_header_or_segment_is_an_error() {
        let whole = frame(&[1, 10, 20, 255, 30]);
        let mut raster = Raster::new(2, 2, 1, 8, None).unwrap();
        for len in 0..whole.len() {
            assert!(matches!(decode(&whole[..len], &mut raster), Err(Error::Corrupt(_))), "{len}");
        }
        decode(&whole, &mut raster).unwrap();
        assert_eq!(raster.data, [10, 20, 30, 30]);
    }
}
