//! The faults of encoding that the parser reads past.

/// A fault of encoding that the box reads past and that DCMTK, and so Orthanc, does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Flaw {
    /// A value or fragment has an odd number of bytes.
    #[error("a value or fragment of odd length")]
    OddLength,
    /// A fragment of odd length is followed by another, so padding would land inside a frame.
    #[error("a frame divided at an odd byte")]
    OddDivision,
    /// An item, a sequence or encapsulated pixel data is never closed.
    #[error("a missing delimiter")]
    MissingDelimiter,
    /// A delimiter closes nothing, or zeros follow the data set.
    #[error("a stray delimiter or padding")]
    StrayBytes,
    /// Elements lack their VR in an explicit transfer syntax.
    #[error("implicit VR where it should be explicit")]
    ImplicitVr,
    /// Elements state their VR in the implicit transfer syntax.
    #[error("explicit VR where it should be implicit")]
    ExplicitVr,
    /// An element's VR does not exist, or does not fit encapsulated pixel data.
    #[error("a wrong VR")]
    WrongVr,
    /// Pixel data is compressed in an uncompressed transfer syntax, or the reverse.
    #[error("pixel data that is not in the stated transfer syntax")]
    WrongSyntax,
    /// The file ends inside its pixel data. This is the only flaw with which something has been lost.
    #[error("pixel data that breaks off early")]
    CutShort,
}
