//! Compressed frames and picture files to samples, within a limit of pixels.
//!
//! Libraries decode JPEG 2000, full-size JPEG and the picture files. The JPEG crates fill in what a
//! broken stream lacks and report success, which could hide a lesion, so every JPEG stream is checked
//! to its last bit here. Everything blocks, and no error quotes the data.
//!
//! ```
//! use fundusgate_codecs::{Error, Photometric, Raster, decode, jpeg};
//!
//! let raster = Raster::from_samples(4, 2, Photometric::Grey, 8, vec![0, 10, 20, 30, 40, 50, 60, 70]);
//! let stream = jpeg::encode_lossless(&raster);
//! assert_eq!(decode(&stream, None, 1_000, None)?.data, raster.data);
//! assert!(matches!(decode(&stream, None, 7, None), Err(Error::TooLarge { .. })));
//! # Ok::<(), Error>(())
//! ```

#![warn(missing_docs)]

mod error;
mod frame;
pub mod jpeg;
mod jpeg_2000;
mod limits;
mod metadata;
pub mod picture_file;
mod raster;
pub mod rle;

pub use error::Error;
pub use frame::decode;
pub use limits::check_size;
pub use metadata::strip_metadata;
pub use raster::{Photometric, Raster, reduction};
