//! The network's input. models/training/retina.py makes the same, and a test compares the two.

use crate::view::View;

const CELL: usize = 8;
const KERNEL: [f32; 9] = [1.0, 8.0, 28.0, 56.0, 70.0, 56.0, 28.0, 8.0, 1.0];

/// Three planes of each channel's contrast against its neighbourhood, so that exposure and colour
/// cast drop out. Outside the retina they are zero.
pub fn normalised(view: &View) -> Vec<f32> {
    let size = view.mask.width;
    let inside: Vec<f32> = view.mask.cells.iter().map(|&inside| f32::from(u8::from(inside))).collect();
    let (count, weight) = (view.mask.cells.iter().filter(|inside| **inside).count(), smoothed(&inside, size));
    let mut planes = vec![0.0; 3 * size * size];
    let mut spreads = [0.0; 3];
    for (channel, plane) in planes.chunks_mut(size * size).enumerate() {
        for ((level, pixel), inside) in plane.iter_mut().zip(view.square.as_chunks::<3>().0).zip(&inside) {
            *level = f32::from(pixel[channel]) * inside;
        }
        let mut local = smoothed(plane, size);
        local.iter_mut().zip(&weight).for_each(|(sum, weight)| *sum /= weight + 1e-6);
        spreads[channel] = to_contrast(plane, &local, &inside, size) / count.max(1) as f32;
    }
    for (plane, spread) in planes.chunks_mut(size * size).zip(spreads) {
        // The floors keep an empty channel's noise from being raised to full strength.
        let gain = 0.3 / (spread.max(0.6 * spreads[1]) + 0.003);
        plane.iter_mut().for_each(|value| *value = (*value * gain).clamp(-4.0, 4.0));
    }
    planes
}

/// Turns levels into contrast against the cells' `local` means, and returns its summed size.
fn to_contrast(plane: &mut [f32], local: &[f32], inside: &[f32], size: usize) -> f32 {
    let side = size / CELL;
    let between: Vec<_> = (0..size).map(|at| cells_around(at, side)).collect();
    let widened = |cells: &[f32]| -> Vec<f32> {
        between.iter().map(|&(left, right, share)| blend(cells[left], cells[right], share)).collect()
    };
    let local: Vec<_> = local.chunks(side).map(widened).collect();
    let mut sums = vec![0.0; size];
    for ((row, inside), &(above, below, share)) in
        plane.chunks_mut(size).zip(inside.chunks(size)).zip(&between)
    {
        let around =
            local[above].iter().zip(&local[below]).map(|(&above, &below)| blend(above, below, share));
        for (((value, around), inside), sum) in row.iter_mut().zip(around).zip(inside).zip(&mut sums) {
            *value = (*value - around) / (around + 16.0) * inside;
            *sum += value.abs().min(0.08);
        }
    }
    sums.iter().sum()
}

/// The two cells whose centres a pixel lies between, and how far it is towards the second.
fn cells_around(pixel: usize, side: usize) -> (usize, usize, f32) {
    let at = ((pixel as f32 + 0.5) / CELL as f32 - 0.5).max(0.0);
    let before = at as usize;
    (before, (before + 1).min(side - 1), at - before as f32)
}

fn blend(from: f32, to: f32, share: f32) -> f32 {
    from * (1.0 - share) + to * share
}

/// The plane's means over cells, blurred.
fn smoothed(plane: &[f32], size: usize) -> Vec<f32> {
    let side = size / CELL;
    let mut cells = vec![0.0; side * side];
    for (y, row) in plane.chunks(size).enumerate() {
        for (cell, pixels) in cells[y / CELL * side..].iter_mut().zip(row.as_chunks::<CELL>().0) {
            *cell += pixels.iter().sum::<f32>() / (CELL * CELL) as f32;
        }
    }
    let blurred_and_transposed = |cells: &[f32]| -> Vec<f32> {
        let at = |index: usize| {
            let (row, column) = (index % side, index / side);
            let taps = KERNEL.iter().enumerate().filter_map(|(tap, weight)| {
                let x = (column + tap).checked_sub(KERNEL.len() / 2).filter(|x| *x < side)?;
                Some(weight * cells[row * side + x])
            });
            taps.sum::<f32>() / 256.0
        };
        (0..side * side).map(at).collect()
    };
    blurred_and_transposed(&blurred_and_transposed(&cells))
}

#[cfg(test)]
mod parity;
