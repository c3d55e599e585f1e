//! A thread's floating-point environment: traps, rounding, flush-to-zero and the sticky flags.
//!
//! `replace` installs the IEEE 754 default and returns what was there; `restore` puts that back,
//! flags included. Both run around every callback, so the common processors get their registers
//! read directly, and written only if they differ.

pub(super) use platform::{Environment, replace, restore};

/// Doubles never reach the x87 unit, except in MinGW's mathematics.
#[cfg(all(target_arch = "x86_64", not(all(windows, target_env = "gnu"))))]
mod platform {
    use std::arch::asm;

    /// All traps masked, round to nearest, subnormals kept.
    const DEFAULT: u32 = 0x1f80;
    const FLAGS: u32 = 0x3f;

    /// The register MXCSR.
    #[derive(Clone, Copy)]
    pub struct Environment(u32);

    #[inline]
    fn read() -> u32 {
        let mut word = 0;
        // SAFETY: stores the register into `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut word, options(nostack)) };
        word
    }

    #[inline]
    fn write(word: u32) {
        // SAFETY: the word is the default, or was read from this register.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &word, options(nostack)) };
    }

    #[inline]
    pub fn replace() -> Environment {
        let host = read();
        if host & !FLAGS != DEFAULT {
            write(DEFAULT | host & FLAGS);
        }
        Environment(host)
    }

    #[inline]
    pub fn restore(host: &Environment) {
        if read() != host.0 {
            write(host.0);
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
        let (control, flags): (u64, u64);
        // SAFETY: reads two registers, and writes the default.
        unsafe {
            asm!("mrs {}, fpcr", out(reg) control, options(nostack));
            asm!("mrs {}, fpsr", out(reg) flags, options(nostack));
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
#[cfg(not(any(
    all(target_arch = "x86_64", not(all(windows, target_env = "gnu"))),
    target_arch = "aarch64"
)))]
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
