//! Memory for planes and hash tables, in huge pages where the system has them.

use std::io;
use std::ops::{Deref, DerefMut};

#[cfg(not(target_family = "wasm"))]
type Memory = memmap2::MmapMut;
/// WebAssembly cannot map memory.
#[cfg(target_family = "wasm")]
type Memory = Vec<u8>;

const HUGE_PAGE: usize = 2 << 20;

/// Zeroed bytes that are mapped from the system.
///
/// A coder keeps some twenty pictures, and faulting them in page by page takes a sixth of the time
/// of a short recording. Huge pages avoid that, and make the rows of a block cheaper to address.
pub struct Buffer {
    map: Memory,
    length: usize,
}

impl Buffer {
    pub fn try_new(length: usize) -> io::Result<Self> {
        // A last huge page that would be less than three quarters full is left to small pages.
        Self::with_huge_pages(length, (length + HUGE_PAGE / 4) / HUGE_PAGE * HUGE_PAGE)
    }

    /// For a hash table. In small pages, nearly every look-up would miss the address cache too.
    pub fn scattered(length: usize) -> Self {
        Self::with_huge_pages(length, (length + HUGE_PAGE * 3 / 4) / HUGE_PAGE * HUGE_PAGE)
            .expect("out of memory")
    }

    #[cfg(target_family = "wasm")]
    fn with_huge_pages(length: usize, _: usize) -> io::Result<Self> {
        let mut map = Memory::new();
        map.try_reserve_exact(length)?;
        map.resize(length, 0);
        Ok(Self { map, length })
    }

    #[cfg(not(target_family = "wasm"))]
    fn with_huge_pages(length: usize, huge: usize) -> io::Result<Self> {
        // Linux aligns a mapping to huge pages if its length is a multiple of them.
        let mapped = if huge > 0 { length.next_multiple_of(HUGE_PAGE) } else { length };
        let map = Memory::map_anon(mapped)?;
        #[cfg(target_os = "linux")]
        {
            // Both are hints, without which the memory works all the same.
            _ = map.advise_range(memmap2::Advice::HugePage, 0, huge);
            if huge < length {
                _ = map.advise_range(memmap2::Advice::PopulateWrite, huge, length - huge);
            }
        }
        Ok(Self { map, length })
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.map[..self.length]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.map[..self.length]
    }
}

impl<'a> IntoIterator for &'a Buffer {
    type Item = &'a u8;
    type IntoIter = std::slice::Iter<'a, u8>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut copy = Self::try_new(self.len()).expect("out of memory");
        copy.copy_from_slice(self);
        copy
    }
}

impl PartialEq for Buffer {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Buffer {}

impl std::fmt::Debug for Buffer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        (**self).fmt(formatter)
    }
}
