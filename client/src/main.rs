//! The `zkams` command.

use std::alloc::System;
use zeroizing_alloc::ZeroAlloc;

/// Our own types wipe their secrets. This also wipes the copies that libraries make on the heap.
#[global_allocator]
static ALLOCATOR: ZeroAlloc<System> = ZeroAlloc(System);

fn main() -> std::process::ExitCode {
    zkams::cli::main()
}
