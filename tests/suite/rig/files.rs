//! Edits of saved fits and checkpoints, by the layout in the manual.

/// Where the body starts.
const HEADER: usize = 24;

fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    !bytes
        .iter()
        .fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

/// Gives a file the checksum and the length of its body.
pub fn seal(bytes: &mut [u8]) {
    if let Some((header, body)) = bytes.split_at_mut_checked(HEADER) {
        header[12..16].copy_from_slice(&crc32(body).to_le_bytes());
        header[16..].copy_from_slice(&(body.len() as u64).to_le_bytes());
    }
}

/// Makes a checkpoint name a build that is not this one.
pub fn disown(bytes: &mut [u8]) {
    let is_build =
        |own: &[u8]| own[..8] == 16u64.to_le_bytes() && own[8..].iter().all(u8::is_ascii_hexdigit);
    let build = bytes.windows(24).position(is_build).unwrap() + 8;
    bytes[build..build + 16].fill(b'0');
    seal(bytes);
}
