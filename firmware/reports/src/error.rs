//! Why a report could not be made.

/// Why a report could not be made. None names the patient.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A photograph or the page could not be compressed.
    #[error("the report could not be made: a picture cannot be saved as JPEG: {0}")]
    Jpeg(image::ImageError),
    /// The PDF writer refused a font or a picture.
    #[error("the report could not be made: a font or picture cannot be drawn")]
    Undrawable,
    /// The DICOM object could not be encoded.
    #[error("the report could not be made: it cannot be written as DICOM: {0}")]
    Dicom(fundusgate_imaging::HeaderError),
}
