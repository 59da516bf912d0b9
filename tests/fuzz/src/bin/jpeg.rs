//! One frame of baseline, progressive or lossless JPEG, JPEG-LS or JPEG 2000.
#![no_main]

use fundusgate_fuzz::files::*;
use fundusgate_fuzz::target;

target!(seeds, run);

fn run(frame: &[u8]) -> bool {
    let object = picture("RGB", 3, 8, &[fragments(&[frame])]);
    check_picture(&file(&part10(&encoded(&object, EXPLICIT), LOSSLESS)), 2 << (frame.len() % 3), EXPLICIT)
}

fn segment(marker: u8, body: &[u8]) -> Vec<u8> {
    [&[0xFF, marker], &(body.len() as u16 + 2).to_be_bytes(), body].concat()
}

/// Zeros decode as a flat picture and are allowed as padding, so a changed scan is often still whole.
fn stream(process: u8, sampling: &[u8], scans: &[Vec<u8>]) -> Vec<u8> {
    let components = sampling.iter().zip(1..).flat_map(|(&factors, id)| [id, factors, 0]);
    let frame: Vec<u8> = [8, 0, 16, 0, 17, sampling.len() as u8].into_iter().chain(components).collect();
    let table = |slot, symbols: [u8; 7]| {
        segment(0xC4, &[&[slot, 1, 0, 2, 3, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0][..], &symbols].concat())
    };
    let steps = segment(0xDB, &[vec![0], vec![2; 64]].concat());
    let tables = [steps, table(0, [0, 1, 2, 3, 4, 5, 11]), table(16, [0, 1, 0x11, 2, 0xF0, 0x10, 0x31])];
    [vec![0xFF, 0xD8], segment(process, &frame), tables.concat(), scans.concat(), vec![0xFF, 0xD9]].concat()
}

fn scan(ids: &[u8], parameters: [u8; 3], data: &[u8]) -> Vec<u8> {
    let selectors = ids.iter().flat_map(|&id| [id, 0]).collect();
    [&segment(0xDA, &[vec![ids.len() as u8], selectors, parameters.into()].concat()), data].concat()
}

/// Black is all runs, each bit of which is a one. The decoder tells how many it takes.
fn jpeg_ls(ids: &[u8], near: u8, interleave: u8) -> Vec<u8> {
    let presets = segment(0xF8, &[1, 0, 255, 0, 3, 0, 7, 0, 21, 0, 64]);
    let with_runs = |count| {
        let data = [[0xFF, 0x7F].repeat(count), vec![0; 8]].concat();
        let scans = [presets.clone(), scan(ids, [near, interleave, 0], &data)];
        let padded = stream(0xF7, &vec![0x11; ids.len()], &scans);
        [
            padded,
            stream(0xF7, &vec![0x11; ids.len()], &[scan(ids, [near, interleave, 0], &data[..2 * count])]),
        ]
    };
    (1..40).flat_map(with_runs).find(|stream| run(stream)).expect("enough runs")
}

/// One tile with empty packets.
fn jpeg_2000() -> Vec<u8> {
    let grid = [17u32, 16, 0, 0, 17, 16, 0, 0].map(u32::to_be_bytes).concat();
    [
        vec![0xFF, 0x4F],
        segment(0x51, &[vec![0, 0], grid, vec![0, 3], [7, 1, 1].repeat(3)].concat()),
        segment(0x52, &[1, 0, 0, 1, 1, 1, 4, 4, 0, 1, 0x77, 0x77]),
        segment(0x53, &[1, 0, 1, 4, 4, 0, 1]),
        segment(0x5C, &[0x40, 0x40, 0x48, 0x48, 0x50]),
        segment(0x90, &[0, 0, 0, 0, 0, 20, 0, 1]),
        vec![0xFF, 0x93, 0, 0, 0, 0, 0, 0, 0xFF, 0xD9],
    ]
    .concat()
}

fn seeds() -> Vec<Vec<u8>> {
    let (all, whole, zeros) = (&[1, 2, 3], [0, 63, 0], &[0; 16]);
    let restarted = [&zeros[..], &[0xFF, 0xD0], zeros].concat();
    let mut progressive = vec![scan(all, [0, 0, 1], &[0; 2]), scan(all, [0, 0, 0x10], &[0; 2])];
    progressive.extend([scan(&[1], [1, 63, 1], &[0]), scan(&[1], [1, 63, 0x10], &[0])]);
    let mut seeds = vec![
        stream(0xC0, &[0x11], &[scan(&[1], whole, zeros)]),
        stream(0xC0, &[0x21, 0x11, 0x11], &[segment(0xE0, b"JFIF\0"), scan(all, whole, zeros)]),
        stream(0xC0, &[0x22, 0x11, 0x11], &[segment(0xDD, &[0, 1]), scan(all, whole, &restarted)]),
        stream(0xC1, &[0x11; 3], &all.map(|id| scan(&[id], whole, zeros))),
        stream(0xC2, &[0x22, 0x11, 0x11], &progressive),
        stream(0xC0, &[0x12, 0x11, 0x11], &[scan(all, whole, zeros)]),
        stream(
            0xC3,
            &[0x11],
            &[segment(0xDD, &[0, 136]), scan(&[1], [4, 0, 1], &[&[0; 8], &restarted[..], &[0; 8]].concat())],
        ),
        jpeg_ls(&[1], 0, 0),
        jpeg_ls(all, 2, 1),
        jpeg_ls(all, 0, 2),
        jpeg_2000(),
    ];
    for predictor in 1..=7 {
        let part = |ids| scan(ids, [predictor, 0, 0], &[0; 160]);
        seeds.extend(
            [&[part(all)][..], &[part(&[1]), part(&[2, 3])]].map(|scans| stream(0xC3, &[0x11; 3], scans)),
        );
    }
    seeds
}
