//! Sixteen bytes compared at once.
//!
//! SSE2 is part of every x86-64 processor, so these inline into the scanning loops, where most
//! runs are too short to pay for a call to a wider kernel. Other targets get lane-wise loops that
//! the compiler vectorizes.

pub(crate) use lanes::Lanes;

#[cfg(target_arch = "x86_64")]
mod lanes {
    use std::arch::x86_64::*;

    #[derive(Clone, Copy)]
    pub(crate) struct Lanes(__m128i);

    impl Lanes {
        #[inline(always)]
        pub(crate) fn load(bytes: &[u8; 16]) -> Self {
            // SAFETY: SSE2 is always present, and the unaligned load reads exactly these 16 bytes.
            Self(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) })
        }

        #[inline(always)]
        pub(crate) fn is(self, byte: u8) -> Self {
            // SAFETY: SSE2 is always present.
            Self(unsafe { _mm_cmpeq_epi8(self.0, _mm_set1_epi8(byte as i8)) })
        }

        #[inline(always)]
        pub(crate) fn equals(self, other: Self) -> Self {
            // SAFETY: SSE2 is always present.
            Self(unsafe { _mm_cmpeq_epi8(self.0, other.0) })
        }

        #[inline(always)]
        pub(crate) fn at_most(self, byte: u8) -> Self {
            // SAFETY: SSE2 is always present.
            Self(unsafe { _mm_cmpeq_epi8(_mm_min_epu8(self.0, _mm_set1_epi8(byte as i8)), self.0) })
        }

        #[inline(always)]
        pub(crate) fn or(self, other: Self) -> Self {
            // SAFETY: SSE2 is always present.
            Self(unsafe { _mm_or_si128(self.0, other.0) })
        }

        /// One bit for each lane, set where a comparison held.
        #[inline(always)]
        pub(crate) fn bits(self) -> u32 {
            // SAFETY: SSE2 is always present.
            unsafe { _mm_movemask_epi8(self.0) as u32 }
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod lanes {
    #[derive(Clone, Copy)]
    pub(crate) struct Lanes([u8; 16]);

    impl Lanes {
        #[inline(always)]
        pub(crate) fn load(bytes: &[u8; 16]) -> Self {
            Self(*bytes)
        }

        #[inline(always)]
        pub(crate) fn is(self, byte: u8) -> Self {
            Self(self.0.map(|lane| if lane == byte { 0xFF } else { 0 }))
        }

        #[inline(always)]
        pub(crate) fn equals(self, other: Self) -> Self {
            Self(std::array::from_fn(|lane| {
                if self.0[lane] == other.0[lane] {
                    0xFF
                } else {
                    0
                }
            }))
        }

        #[inline(always)]
        pub(crate) fn at_most(self, byte: u8) -> Self {
            Self(self.0.map(|lane| if lane <= byte { 0xFF } else { 0 }))
        }

        #[inline(always)]
        pub(crate) fn or(self, other: Self) -> Self {
            Self(std::array::from_fn(|lane| self.0[lane] | other.0[lane]))
        }

        /// One bit for each lane, set where a comparison held.
        #[inline(always)]
        pub(crate) fn bits(self) -> u32 {
            // The product gathers the top bit of each of eight bytes in the highest byte.
            let gather = |half: u64| {
                ((half & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
            };
            let all = u128::from_le_bytes(self.0);
            gather(all as u64) | gather((all >> 64) as u64) << 8
        }
    }
}
