//! Which presentation contexts to accept, and in which transfer syntax. No I/O.

use dicom_ul::pdu::PresentationContextResultReason as Reason;

use crate::uid::{DEFLATED, EXPLICIT_BE, EXPLICIT_LE, IMPLICIT_LE};

/// The most presentation contexts in one association. Their IDs are the odd numbers of one byte.
pub const MAX_CONTEXTS: usize = 128;

/// The parts that the side which opened the association plays for one SOP class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Roles {
    /// Service class user (SCU).
    pub user: bool,
    /// Service class provider (SCP).
    pub provider: bool,
}

impl Roles {
    /// The default: the caller makes the requests.
    pub const USER: Self = Self { user: true, provider: false };
    /// The caller brings a commitment report, or takes the objects of its own C-GET.
    pub const PROVIDER: Self = Self { user: false, provider: true };
    /// The caller may be user and provider.
    pub const BOTH: Self = Self { user: true, provider: true };
}

/// One presentation context that a caller asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal {
    pub sop_class: String,
    pub transfer_syntaxes: Vec<String>,
    /// `None` leaves role selection out, which means [`Roles::USER`].
    pub roles: Option<Roles>,
}

impl Proposal {
    /// Proposes a SOP class in these transfer syntaxes, best first.
    pub fn new(sop_class: &str, transfer_syntaxes: &[&str]) -> Self {
        let transfer_syntaxes = transfer_syntaxes.iter().map(|&syntax| syntax.into()).collect();
        Self { sop_class: sop_class.into(), transfer_syntaxes, roles: None }
    }

    /// For a service without pixel data: explicit VR, and the implicit VR that every peer must know.
    pub fn uncompressed(sop_class: &str) -> Self {
        Self::new(sop_class, &[EXPLICIT_LE, IMPLICIT_LE])
    }

    /// Adds role selection.
    pub fn with_roles(self, roles: Roles) -> Self {
        Self { roles: Some(roles), ..self }
    }
}

/// An accepted presentation context.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Context {
    pub id: u8,
    pub sop_class: String,
    pub transfer_syntax: String,
    pub roles: Roles,
}

/// The transfer syntaxes that a listener takes for a SOP class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntaxes {
    /// Any syntax, known to us or not: the bytes are only kept and passed on.
    Any,
    /// Implicit VR, and explicit VR in either byte order.
    Uncompressed,
}

/// What a listener offers one caller for one SOP class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Unsupported,
    /// Supported, but not for this caller.
    Forbidden,
    /// Supported, with the roles that the caller may take. One that selects none is let in all the same,
    /// because many archives leave role selection out when they bring a commitment report.
    Accept(Syntaxes, Roles),
}

pub(crate) fn negotiate(id: u8, proposal: &Proposal, offer: Offer) -> Result<Context, Reason> {
    let (syntaxes, allowed) = match offer {
        Offer::Unsupported => return Err(Reason::AbstractSyntaxNotSupported),
        Offer::Forbidden => return Err(Reason::UserRejection),
        Offer::Accept(syntaxes, allowed) => (syntaxes, allowed),
    };
    let roles = proposal.roles.map_or(Roles::USER, |asked| Roles {
        user: asked.user && allowed.user,
        provider: asked.provider && allowed.provider,
    });
    if !roles.user && !roles.provider {
        return Err(Reason::UserRejection);
    }
    let syntax = choose_syntax(&proposal.transfer_syntaxes, syntaxes, roles)
        .ok_or(Reason::TransferSyntaxesNotSupported)?;
    Ok(Context { id, sop_class: proposal.sop_class.clone(), transfer_syntax: syntax.into(), roles })
}

/// A sender's first choice is likeliest to be the syntax that its image is in, and it would convert the
/// image to any other. But a caller that takes objects from us gets one that we can convert to without loss.
fn choose_syntax(proposed: &[String], allowed: Syntaxes, roles: Roles) -> Option<&str> {
    let mut usable = proposed.iter().map(String::as_str).filter(|syntax| match allowed {
        Syntaxes::Any => is_uid(syntax),
        Syntaxes::Uncompressed => [IMPLICIT_LE, EXPLICIT_LE, EXPLICIT_BE].contains(syntax),
    });
    let worst_equal = if roles.provider { Fidelity::LosslessAndCommon } else { Fidelity::Lossy };
    let best = usable.clone().min_by_key(|syntax| Fidelity::of(syntax).max(worst_equal))?;
    // Implicit VR would strip the types from private attributes.
    Some(if best == IMPLICIT_LE && usable.any(|syntax| syntax == EXPLICIT_LE) { EXPLICIT_LE } else { best })
}

fn is_uid(text: &str) -> bool {
    (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fidelity {
    LosslessAndCommon,
    Lossless,
    Lossy,
    /// The box could keep and forward the image, but not grade it.
    Undecodable,
}

impl Fidelity {
    fn of(syntax: &str) -> Self {
        if [IMPLICIT_LE, EXPLICIT_LE, EXPLICIT_BE, DEFLATED].contains(&syntax) {
            return Self::LosslessAndCommon;
        }
        match syntax.strip_prefix("1.2.840.10008.1.2.") {
            // Both lossless JPEGs, and RLE.
            Some("4.57" | "4.70" | "5") => Self::LosslessAndCommon,
            // Encapsulated uncompressed, and the lossless JPEG-LS, JPEG 2000 and HTJ2K.
            Some("1.98" | "4.80" | "4.90" | "4.201" | "4.202") => Self::Lossless,
            Some("4.50" | "4.51" | "4.55" | "4.81" | "4.91" | "4.203") => Self::Lossy,
            _ => Self::Undecodable,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::uid;

    const BASELINE: &str = "1.2.840.10008.1.2.4.50";
    const LOSSLESS: &str = "1.2.840.10008.1.2.4.70";
    const JPEG_LS: &str = "1.2.840.10008.1.2.4.80";
    const PRIVATE: &str = "1.3.6.1.4.1.99999.1";

    #[test]
    fn a_receiver_is_given_the_syntax_that_costs_least_quality() {
        use Syntaxes::{Any, Uncompressed};
        let table: &[(&[&str], Syntaxes, Option<&str>)] = &[
            (&[BASELINE], Any, Some(BASELINE)),
            (&[PRIVATE], Any, Some(PRIVATE)),
            (&[BASELINE, IMPLICIT_LE], Any, Some(IMPLICIT_LE)),
            (&[BASELINE, JPEG_LS], Any, Some(JPEG_LS)),
            (&[PRIVATE, JPEG_LS, EXPLICIT_BE], Any, Some(EXPLICIT_BE)),
            (&[BASELINE, LOSSLESS, EXPLICIT_LE], Any, Some(LOSSLESS)),
            (&[BASELINE, PRIVATE], Any, Some(BASELINE)),
            (&[IMPLICIT_LE, EXPLICIT_LE], Any, Some(EXPLICIT_LE)),
            (&[IMPLICIT_LE, LOSSLESS], Any, Some(IMPLICIT_LE)),
            (&["", "JPEG"], Any, None),
            (&[], Any, None),
            (&[DEFLATED, EXPLICIT_BE], Uncompressed, Some(EXPLICIT_BE)),
            (&[BASELINE], Uncompressed, None),
        ];
        for (proposed, allowed, expected) in table {
            let proposal = Proposal::new("1.2", proposed);
            let chosen = choose_syntax(&proposal.transfer_syntaxes, *allowed, Roles::PROVIDER);
            assert_eq!(chosen, *expected, "{proposed:?}");
        }
    }

    #[test]
    fn a_sender_gets_its_first_choice_that_can_be_graded() {
        let table: &[(&[&str], &str)] = &[
            (&[BASELINE, IMPLICIT_LE], BASELINE),
            (&[IMPLICIT_LE, BASELINE], IMPLICIT_LE),
            (&[JPEG_LS, EXPLICIT_LE, BASELINE], JPEG_LS),
            (&[PRIVATE, BASELINE, LOSSLESS], BASELINE),
            (&[IMPLICIT_LE, EXPLICIT_LE], EXPLICIT_LE),
            (&[PRIVATE], PRIVATE),
        ];
        for (proposed, expected) in table {
            let proposal = Proposal::new("1.2", proposed);
            let chosen = choose_syntax(&proposal.transfer_syntaxes, Syntaxes::Any, Roles::USER);
            assert_eq!(chosen, Some(*expected), "{proposed:?}");
        }
    }

    #[test]
    fn a_caller_gets_the_roles_both_sides_allow() {
        let accept = |roles| Offer::Accept(Syntaxes::Any, roles);
        let table = [
            (None, accept(Roles::BOTH), Ok(Roles::USER)),
            (None, accept(Roles::PROVIDER), Ok(Roles::USER)),
            (Some(Roles::BOTH), accept(Roles::USER), Ok(Roles::USER)),
            (Some(Roles::PROVIDER), accept(Roles::BOTH), Ok(Roles::PROVIDER)),
            (Some(Roles::PROVIDER), accept(Roles::USER), Err(Reason::UserRejection)),
            (None, Offer::Forbidden, Err(Reason::UserRejection)),
            (None, Offer::Unsupported, Err(Reason::AbstractSyntaxNotSupported)),
        ];
        for (roles, offer, expected) in table {
            let proposal = Proposal { roles, ..Proposal::uncompressed("1.2") };
            assert_eq!(
                negotiate(1, &proposal, offer).map(|context| context.roles),
                expected,
                "{roles:?} {offer:?}"
            );
        }
    }

    #[test]
    fn every_class_but_the_other_services_is_storage() {
        let standard = |end: &str| format!("1.2.840.10008.{end}");
        for end in
            ["5.1.4.1.1.77.1.5.1", "5.1.4.1.1.9999", "5.1.4.34.7", "5.1.4.38.1", "5.1.1.29", "5.1.4.1.20"]
        {
            assert!(uid::is_storage_class(&standard(end)), "{end}");
        }
        assert!(uid::is_storage_class(PRIVATE));
        for class in [uid::VERIFICATION, uid::WORKLIST_FIND, uid::STUDY_ROOT_GET, &standard("5.1.1.9"), ""] {
            assert!(!uid::is_storage_class(class), "{class}");
        }
    }
}
