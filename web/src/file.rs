//! The song and the exported remix as streams. Their bytes stay with the browser, which may keep them on disk.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use inlay_deck::{Part, Storage};
use inlay_media::Input;

use crate::host;

/// The file that the listener has opened.
pub(crate) struct SongFile;

impl Storage for SongFile {
    fn open(&self, _: Part) -> inlay_media::Result<Box<dyn Input>> {
        Ok(Box::new(Stream::song()))
    }

    fn has_sidecar(&self) -> bool {
        false
    }

    fn name(&self, _: Part) -> OsString {
        host::name().into()
    }
}

/// A place in one of the host's two files. Reading takes from the song, and writing goes to the output.
pub(crate) struct Stream {
    position: u64,
    length: u64,
}

impl Stream {
    pub(crate) fn song() -> Self {
        Self { position: 0, length: host::length() }
    }

    pub(crate) fn output() -> Self {
        Self { position: 0, length: 0 }
    }
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let length = host::read(self.position, bytes)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        host::write(self.position, bytes);
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.length.checked_add_signed(step),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
