//! A thread's floating-point environment: traps, rounding, flush-to-zero and the sticky flags.
//!
//! `replace` installs the IEEE 754 default and returns what was there; `restore` puts that back,
//! flags included. Both run around every callback, so the common processors get their registers
//! read directly, and written only if they differ.

pub(super) use platform::{Environment, replace, restore};

#[cfg(target_arch = "x86_64")]
mod platform {
    use std::arch::asm;

    /// All traps masked, round to nearest, subnormals kept.
    const SSE_DEFAULT: u32 = 0x1f80;
    /// The exception flags of either unit, and the trap masks of the x87 control word.
    const EXCEPTIONS: u16 = 0x3f;

    /// Rust computes with SSE alone, but the C library's mathematics may use the x87 unit.
    #[derive(Clone, Copy)]
    pub struct Environment {
        sse: u32,
        x87: u16,
    }

    #[inline]
    fn read_sse() -> u32 {
        let mut word = 0;
        // SAFETY: stores the register into `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut word, options(nostack)) };
        word
    }

    #[inline]
    fn write_sse(word: u32) {
        // SAFETY: the word is the default, or was read from this register.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &word, options(nostack)) };
    }

    /// Flags raised while their traps were masked would trap once they are unmasked.
    #[cold]
    fn write_x87(word: u16) {
        let status: u16;
        // SAFETY: the word was read from this register; at most its masks differ.
        unsafe {
            asm!("fnstsw ax", out("ax") status, options(nostack));
            if status & !word & EXCEPTIONS != 0 {
                asm!("fnclex", options(nostack));
            }
            asm!("fldcw [{}]", in(reg) &word, options(nostack));
        }
    }

    #[inline]
    pub fn replace() -> Environment {
        let (sse, mut x87) = (read_sse(), 0);
        // SAFETY: stores the register into `x87`.
        unsafe { asm!("fnstcw [{}]", in(reg) &mut x87, options(nostack)) };
        if sse & !u32::from(EXCEPTIONS) != SSE_DEFAULT {
            write_sse(SSE_DEFAULT | sse & u32::from(EXCEPTIONS));
        }
        if x87 & EXCEPTIONS != EXCEPTIONS {
            write_x87(x87 | EXCEPTIONS);
        }
        Environment { sse, x87 }
    }

    #[inline]
    pub fn restore(host: &Environment) {
        if read_sse() != host.sse {
            write_sse(host.sse);
        }
        if host.x87 & EXCEPTIONS != EXCEPTIONS {
            write_x87(host.x87);
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod platform {
    use std::arch::asm;

    /// No traps, round to nearest, subnormals kept.
    const DEFAULT: u64 = 0;

    #[derive(Clone, Copy)]
    pub struct Environment {
        control: u64,
        flags: u64,
    }

    #[inline]
    pub fn replace() -> Environment {
        let (control, flags);
        // SAFETY: reads two registers, and writes the default.
        unsafe {
            asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) flags, options(nostack));
            if control != DEFAULT {
                asm!("msr fpcr, {}", in(reg) DEFAULT, options(nostack));
            }
        }
        Environment { control, flags }
    }

    #[inline]
    pub fn restore(host: &Environment) {
        // SAFETY: both words were read from these registers.
        unsafe {
            asm!("msr fpsr, {}", in(reg) host.flags, options(nostack));
            if host.control != DEFAULT {
                asm!("msr fpcr, {}", in(reg) host.control, options(nostack));
            }
        }
    }
}

/// C99's functions, which know nothing of flush-to-zero.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod platform {
    use std::ffi::c_int;

    const FE_TONEAREST: c_int = 0;

    /// Room for any C library's `fenv_t`.
    #[derive(Clone, Copy)]
    #[repr(transparent)]
    pub struct Environment([u128; 16]);

    /// cbindgen:ignore
    unsafe extern "C" {
        fn feholdexcept(saved: *mut Environment) -> c_int;
        fn fesetround(mode: c_int) -> c_int;
        fn fesetenv(saved: *const Environment) -> c_int;
    }

    pub fn replace() -> Environment {
        let mut host = Environment([0; 16]);
        // SAFETY: `host` is large enough and aligned.
        unsafe {
            feholdexcept(&mut host);
            fesetround(FE_TONEAREST);
        }
        host
    }

    pub fn restore(host: &Environment) {
        // SAFETY: `host` was filled by `feholdexcept`.
        unsafe { fesetenv(host) };
    }
}
