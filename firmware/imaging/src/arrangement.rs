//! The order of a frame's samples, judged from the pixels where the tags may be wrong.
//!
//! A photograph is smooth, and about as smooth down as across. Read in the wrong order, it is neither.

use fundusgate_codecs::Raster;

use crate::colours::spread;

/// Smaller pictures say too little.
const MIN_SIDE: usize = 32;
/// In levels. Neighbours in a photograph differ by a few.
const MAX_ROUGHNESS: f32 = 32.0;

#[derive(Clone, Copy, PartialEq)]
enum Order {
    AsRead,
    /// Plane after plane, but read as pixel after pixel.
    Planar,
    /// Pixel after pixel, but read as plane after plane.
    Interleaved,
    /// Bytes taken for big-endian words, or the reverse.
    SwappedPairs,
}

/// One way to read a frame's samples.
#[derive(Clone, Copy, PartialEq)]
struct Reading {
    order: Order,
    width: usize,
}

/// The mean difference between neighbours.
struct Roughness {
    across: f32,
    down: f32,
}

/// Puts a frame of 8-bit samples in order, and says whether it was out of order.
pub fn rearrange(raster: &mut Raster) -> bool {
    if raster.width.min(raster.height) < MIN_SIDE {
        return false;
    }
    let tagged = Reading { order: Order::AsRead, width: raster.width };
    let (mut best, mut least) = (tagged, tagged.roughness(raster).total());
    // How many times smoother than the tags' reading another must be.
    let orders =
        [(Order::AsRead, 1.0), (Order::Planar, 1.05), (Order::Interleaved, 1.05), (Order::SwappedPairs, 3.0)];
    for (order, margin) in orders.into_iter().take(if raster.channels == 3 { orders.len() } else { 1 }) {
        for (width, margin) in [(raster.width, margin), (raster.height, margin * 1.3)] {
            let reading = Reading { order, width };
            let roughness = reading.roughness(raster);
            if roughness.is_even() && roughness.total() * margin < least {
                (best, least) = (reading, roughness.total() * margin);
            }
        }
    }
    if best.order != Order::AsRead {
        let pixels = 0..raster.width * raster.height;
        raster.data = pixels.flat_map(|pixel| [0, 1, 2].map(|i| best.sample(raster, pixel, i))).collect();
    }
    if best.width != raster.width {
        (raster.width, raster.height) = (raster.height, raster.width);
        raster.full_size = (raster.width, raster.height);
    }
    best != tagged
}

/// Whether a frame of 8-bit samples is rough or uneven, as rows or pixels of a wrong length make it.
pub fn is_scrambled(raster: &Raster) -> bool {
    let roughness = Reading { order: Order::AsRead, width: raster.width }.roughness(raster);
    raster.width.min(raster.height) >= MIN_SIDE && (!roughness.is_even() || roughness.across > MAX_ROUGHNESS)
}

impl Reading {
    fn sample(self, raster: &Raster, pixel: usize, channel: usize) -> u8 {
        let (pixels, index) = (raster.width * raster.height, pixel * raster.channels + channel);
        raster.data[match self.order {
            Order::AsRead => index,
            Order::Planar => channel * pixels + pixel,
            Order::Interleaved => index % pixels * 3 + index / pixels,
            Order::SwappedPairs => (index ^ 1).min(pixels * 3 - 1),
        }]
    }

    fn roughness(self, raster: &Raster) -> Roughness {
        let towards = |step: usize| {
            let difference = |pixel, channel| {
                self.sample(raster, pixel, channel).abs_diff(self.sample(raster, pixel + step, channel))
            };
            let (sum, count) = spread(raster.width * raster.height - self.width)
                .flat_map(|pixel| (0..raster.channels).map(move |channel| (pixel, channel)))
                .fold((0, 0), |(sum, count), (pixel, channel)| {
                    (sum + u32::from(difference(pixel, channel)), count + 1)
                });
            sum as f32 / count.max(1) as f32
        };
        Roughness { across: towards(1), down: towards(self.width) }
    }
}

impl Roughness {
    fn total(&self) -> f32 {
        self.across + self.down
    }

    fn is_even(&self) -> bool {
        self.across.max(self.down) <= 3.0 * self.across.min(self.down)
    }
}
