//! Presents an embassy-net driver to smoltcp, one direction at a time.

use core::task::Context;

use embassy_net_driver::{Driver, TxToken};
use smoltcp::phy::{self, DeviceCapabilities, Medium};
use smoltcp::time::Instant;

const LONGEST_FRAME: usize = 1514;

/// Checksums are always made and checked here, whatever the hardware offers.
fn capabilities(longest_frame: usize) -> DeviceCapabilities {
    let mut capabilities = DeviceCapabilities::default();
    capabilities.medium = Medium::Ethernet;
    capabilities.max_transmission_unit = longest_frame.min(LONGEST_FRAME);
    capabilities
}

/// One frame that has been looked at already, with the means to answer it.
pub struct Ingress<'a, T>(pub Option<(&'a [u8], T)>);

/// The driver's sending side.
pub struct Egress<'a, 'w, D> {
    pub driver: &'a mut D,
    pub task: &'a mut Context<'w>,
}

pub struct RxFrame<'a>(&'a [u8]);
pub struct TxSlot<T>(T);

impl<T: TxToken> phy::Device for Ingress<'_, T> {
    type RxToken<'a>
        = RxFrame<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = TxSlot<T>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(RxFrame<'_>, TxSlot<T>)> {
        self.0.take().map(|(frame, tx_token)| (RxFrame(frame), TxSlot(tx_token)))
    }

    fn transmit(&mut self, _: Instant) -> Option<TxSlot<T>> {
        None
    }

    fn capabilities(&self) -> DeviceCapabilities {
        capabilities(LONGEST_FRAME)
    }
}

impl<D: Driver> phy::Device for Egress<'_, '_, D> {
    type RxToken<'a>
        = RxFrame<'a>
    where
        Self: 'a;
    type TxToken<'a>
        = TxSlot<D::TxToken<'a>>
    where
        Self: 'a;

    fn receive(&mut self, _: Instant) -> Option<(RxFrame<'_>, Self::TxToken<'_>)> {
        None
    }

    fn transmit(&mut self, _: Instant) -> Option<Self::TxToken<'_>> {
        self.driver.transmit(self.task).map(TxSlot)
    }

    fn capabilities(&self) -> DeviceCapabilities {
        capabilities(self.driver.capabilities().max_transmission_unit)
    }
}

impl phy::RxToken for RxFrame<'_> {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(self.0)
    }
}

impl<T: TxToken> phy::TxToken for TxSlot<T> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        self.0.consume(length, write)
    }
}
