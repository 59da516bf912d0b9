//! Opening an association, from either side.

use std::time::Duration;

use bytes::BufMut;
use dicom_ul::pdu::{
    AssociationAC, AssociationRQ, MAXIMUM_PDU_SIZE, Pdu, PresentationContextProposed,
    PresentationContextResult, PresentationContextResultReason as Reason, RequestorRoles, UserVariableItem,
    read_pdu, write_pdu,
};

use crate::{
    AeTitle, Association, Context, ContextRefusal, Error, MAX_CONTEXTS, Offer, Proposal, Rejection, Result,
    Roles, Stream,
    error::Violation,
    negotiation::negotiate,
    printable, uid,
    wire::{ASSOCIATE_AC, ASSOCIATE_RJ, ASSOCIATE_RQ, PDU_HEADER, Received, Wire, short_pdu},
};

/// The largest PDU that we ask peers to send. It is the most that DCMTK will use.
const OUR_MAX_PDU: u32 = 128 * 1024;
const CALLED_TITLE_AT: usize = 10;
const CALLING_TITLE_AT: usize = 26;
const ITEMS_AT: usize = 74;

/// What to ask a peer for.
#[derive(Clone, Debug)]
pub struct Request {
    /// Our own AE title.
    pub calling: AeTitle,
    /// The peer's AE title.
    pub called: AeTitle,
    /// From 1 to [`MAX_CONTEXTS`].
    pub proposals: Vec<Proposal>,
    /// How long the peer may send nothing when it should, or take nothing.
    pub silence: Duration,
}

impl<S: Stream> Association<S> {
    /// Opens an association. It succeeds even if no context was accepted: see [`Self::contexts`].
    pub async fn request(stream: S, request: &Request) -> Result<Self> {
        if !(1..=MAX_CONTEXTS).contains(&request.proposals.len()) {
            let count = request.proposals.len();
            return Err(Error::BadRequest(format!("it needs 1 to {MAX_CONTEXTS} contexts, not {count}")));
        }
        let numbered = || (1..=u8::MAX).step_by(2).zip(&request.proposals);
        let roles =
            request.proposals.iter().filter_map(|proposal| Some((&*proposal.sop_class, proposal.roles?)));
        let pdu = encode(&Pdu::AssociationRQ(AssociationRQ {
            protocol_version: 1,
            calling_ae_title: request.calling.to_string(),
            called_ae_title: request.called.to_string(),
            application_context_name: uid::APPLICATION_CONTEXT.into(),
            presentation_contexts: numbered()
                .map(|(id, proposal)| PresentationContextProposed {
                    id,
                    abstract_syntax: proposal.sop_class.clone(),
                    transfer_syntaxes: proposal.transfer_syntaxes.clone(),
                })
                .collect(),
            user_variables: user_information(roles),
        }))?;

        let mut wire = Wire::new(stream, request.silence);
        wire.write(&pdu).await?;
        let answer = match read_answer(&mut wire).await {
            Ok(answer) => answer,
            Err(error) => {
                wire.abort_for(&error).await;
                return Err(error);
            }
        };
        let contexts = numbered().filter_map(|(id, proposal)| {
            let result = answer.presentation_contexts.iter().find(|result| result.id == id)?;
            let transfer_syntax = printable(result.transfer_syntax.as_bytes());
            let roles = roles_of(&answer.user_variables, &proposal.sop_class).unwrap_or(Roles::USER);
            (result.reason == Reason::Acceptance && proposal.transfer_syntaxes.contains(&transfer_syntax))
                .then(|| Context { id, sop_class: proposal.sop_class.clone(), transfer_syntax, roles })
        });
        let refusals = numbered().filter_map(|(id, proposal)| {
            let refusal = match answer.presentation_contexts.iter().find(|result| result.id == id)?.reason {
                Reason::Acceptance => return None,
                Reason::UserRejection => ContextRefusal::ByUser,
                Reason::NoReason => ContextRefusal::NoReason,
                Reason::AbstractSyntaxNotSupported => ContextRefusal::SopClass,
                Reason::TransferSyntaxesNotSupported => ContextRefusal::TransferSyntax,
            };
            Some((proposal.sop_class.clone(), refusal))
        });
        let mut association = Self::new(wire, contexts.collect(), max_pdu_of(&answer.user_variables));
        association.refusals = refusals.collect();
        Ok(association)
    }
}

async fn read_answer<S: Stream>(wire: &mut Wire<S>) -> Result<AssociationAC> {
    let unexpected = || Violation::UnexpectedPdu.because("it neither accepted nor rejected the association");
    match wire.read().await? {
        Received::Control(ASSOCIATE_AC, bytes) => match decode(&bytes)? {
            Pdu::AssociationAC(answer) => Ok(answer),
            _ => Err(unexpected()),
        },
        Received::Control(ASSOCIATE_RJ, bytes) => match bytes.get(PDU_HEADER..) {
            Some(&[_, result, source, reason, ..]) => {
                Err(Error::Rejected(Rejection { transient: result == 2, source, reason }))
            }
            _ => Err(unexpected()),
        },
        _ => Err(unexpected()),
    }
}

/// A request for an association that awaits our answer.
pub struct Incoming<S> {
    wire: Wire<S>,
    request: AssociationRQ,
    calling: AeTitle,
    called: AeTitle,
}

impl<S: Stream> Incoming<S> {
    /// Reads the request, all of which must arrive within `deadline`.
    pub async fn read(stream: S, deadline: Duration) -> Result<Self> {
        let mut wire = Wire::new(stream, deadline);
        let read = tokio::time::timeout(deadline, read_request(&mut wire)).await;
        match read.unwrap_or(Err(Error::Silent(deadline))) {
            Ok((request, calling, called)) => Ok(Self { wire, request, calling, called }),
            // There is no association to abort yet.
            Err(error @ Error::Silent(_)) => Err(error),
            Err(error) => {
                wire.abort_for(&error).await;
                Err(error)
            }
        }
    }

    /// The peer's AE title.
    pub fn calling(&self) -> &AeTitle {
        &self.calling
    }

    /// The AE title that the peer asked for.
    pub fn called(&self) -> &AeTitle {
        &self.called
    }

    /// Sends an A-ASSOCIATE-RJ, and closes the connection.
    pub async fn reject(mut self, rejection: Rejection) {
        let result = if rejection.transient { 2 } else { 1 };
        self.wire.close_with(&short_pdu(ASSOCIATE_RJ, [result, rejection.source, rejection.reason])).await;
    }

    /// Accepts the contexts that `offer` allows, given their SOP class. A request for another protocol
    /// version or application context is rejected instead.
    pub async fn accept(
        mut self,
        silence: Duration,
        mut offer: impl FnMut(&str) -> Offer,
    ) -> Result<Association<S>> {
        if let Some((rejection, what)) = self.incompatibility() {
            self.reject(rejection).await;
            return Err(Violation::InvalidParameter.because(what));
        }
        let asked_roles = |class: &str| roles_of(&self.request.user_variables, class);
        let mut contexts = Vec::new();
        let mut results = Vec::new();
        for proposed in &self.request.presentation_contexts {
            let sop_class = printable(proposed.abstract_syntax.as_bytes());
            let transfer_syntaxes =
                proposed.transfer_syntaxes.iter().map(|uid| printable(uid.as_bytes())).collect();
            let proposal = Proposal { roles: asked_roles(&sop_class), sop_class, transfer_syntaxes };
            let (reason, transfer_syntax) =
                match negotiate(proposed.id, &proposal, offer(&proposal.sop_class)) {
                    Ok(context) => {
                        let syntax = context.transfer_syntax.clone();
                        contexts.push(context);
                        (Reason::Acceptance, syntax)
                    }
                    // The syntax means nothing here, but some peers fail without one.
                    Err(reason) => (reason, uid::IMPLICIT_LE.into()),
                };
            results.push(PresentationContextResult { id: proposed.id, reason, transfer_syntax });
        }
        let selected = contexts.iter().filter(|context| asked_roles(&context.sop_class).is_some());
        let pdu = encode(&Pdu::AssociationAC(AssociationAC {
            protocol_version: 1,
            calling_ae_title: self.calling.to_string(),
            called_ae_title: self.called.to_string(),
            application_context_name: uid::APPLICATION_CONTEXT.into(),
            presentation_contexts: results,
            user_variables: user_information(selected.map(|context| (&*context.sop_class, context.roles))),
        }))?;
        self.wire.silence = silence;
        self.wire.write(&pdu).await?;
        Ok(Association::new(self.wire, contexts, max_pdu_of(&self.request.user_variables)))
    }

    fn incompatibility(&self) -> Option<(Rejection, &'static str)> {
        if self.request.protocol_version & 1 == 0 {
            Some((Rejection::PROTOCOL_VERSION, "it asked for an unknown protocol version"))
        } else if printable(self.request.application_context_name.as_bytes()) != uid::APPLICATION_CONTEXT {
            Some((Rejection::APPLICATION_CONTEXT, "it asked for an unknown application context"))
        } else {
            None
        }
    }
}

async fn read_request<S: Stream>(wire: &mut Wire<S>) -> Result<(AssociationRQ, AeTitle, AeTitle)> {
    let unexpected = || Violation::UnexpectedPdu.because("it did not begin by asking for an association");
    let Received::Control(ASSOCIATE_RQ, bytes) = wire.read().await? else { return Err(unexpected()) };
    let Pdu::AssociationRQ(request) = decode(&bytes)? else { return Err(unexpected()) };
    let mut seen = std::collections::HashSet::new();
    if !request.presentation_contexts.iter().all(|context| seen.insert(context.id)) {
        return Err(Violation::InvalidParameter.because("two presentation contexts have the same ID"));
    }
    let title = |at: usize| AeTitle::from_peer(bytes.get(at..at + 16).unwrap_or_default());
    Ok((request, title(CALLING_TITLE_AT), title(CALLED_TITLE_AT)))
}

fn user_information<'a>(roles: impl Iterator<Item = (&'a str, Roles)>) -> Vec<UserVariableItem> {
    let once_each: std::collections::BTreeMap<_, _> = roles.collect();
    let selections = once_each.into_iter().map(|(class, Roles { user, provider })| {
        UserVariableItem::ScuScpRoleSelectionSubItem(
            class.into(),
            RequestorRoles { scu: user, scp: provider },
        )
    });
    // In the order of their item types, which old peers rely on.
    [
        UserVariableItem::MaxLength(OUR_MAX_PDU),
        UserVariableItem::ImplementationClassUID(uid::IMPLEMENTATION_CLASS.into()),
    ]
    .into_iter()
    .chain(selections)
    .chain([UserVariableItem::ImplementationVersionName(uid::IMPLEMENTATION_VERSION.into())])
    .collect()
}

fn roles_of(items: &[UserVariableItem], sop_class: &str) -> Option<Roles> {
    items.iter().find_map(|item| match item {
        UserVariableItem::ScuScpRoleSelectionSubItem(class, roles)
            if class.trim_end_matches('\0') == sop_class =>
        {
            Some(Roles { user: roles.scu, provider: roles.scp })
        }
        _ => None,
    })
}

/// The largest PDU that we will send to this peer. Its own limit, not ours, is the one that counts.
fn max_pdu_of(items: &[UserVariableItem]) -> usize {
    const WHEN_UNSTATED: u32 = 16 * 1024;
    let stated = items.iter().find_map(|item| match item {
        UserVariableItem::MaxLength(0) => Some(u32::MAX),
        UserVariableItem::MaxLength(length) => Some(*length),
        _ => None,
    });
    stated.unwrap_or(WHEN_UNSTATED).min(OUR_MAX_PDU) as usize
}

fn encode(pdu: &Pdu) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write_pdu(&mut bytes, pdu).map_err(|error| Error::BadRequest(error.to_string()))?;
    Ok(bytes)
}

fn decode(pdu: &[u8]) -> Result<Pdu> {
    let rewritten = rewrite_for_dicom_ul(pdu)
        .ok_or_else(|| Violation::InvalidParameter.because("an association PDU is cut short"))?;
    let malformed = |why: &str| {
        Violation::InvalidParameter
            .because(format!("an association PDU is malformed ({})", printable(why.as_bytes())))
    };
    match read_pdu(&rewritten[..], MAXIMUM_PDU_SIZE, false) {
        Ok(Some(pdu)) => Ok(pdu),
        Ok(None) => Err(malformed("cut short")),
        Err(error) => Err(malformed(&error.to_string())),
    }
}

/// Rewrites what the standard allows in an A-ASSOCIATE and dicom-ul refuses: items of unknown type, and a
/// rejected context with no transfer syntax or an unknown reason.
fn rewrite_for_dicom_ul(pdu: &[u8]) -> Option<Vec<u8>> {
    let (fixed, mut items) = pdu.split_at_checked(ITEMS_AT)?;
    let mut body = fixed.get(PDU_HEADER..)?.to_vec();
    while !items.is_empty() {
        let &[kind, _, high, low] = items.first_chunk()?;
        let (item, rest) = items.split_at_checked(4 + usize::from(u16::from_be_bytes([high, low])))?;
        match (kind, item) {
            (0x21, &[_, _, _, _, id, _, reason @ 1..=u8::MAX, ..]) => {
                body.put_slice(&[0x21, 0, 0, 8, id, 0, reason.min(4), 0, 0x40, 0, 0, 0]);
            }
            (0x10 | 0x20 | 0x21 | 0x50, _) => body.put_slice(item),
            _ => {}
        }
        items = rest;
    }
    Some([fixed.get(..2)?, &(body.len() as u32).to_be_bytes(), &body].concat())
}
