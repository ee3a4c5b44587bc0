//! Standard output, which plain WebAssembly has only through its host.

#[cfg(not(target_family = "wasm"))]
pub fn print(line: &str) {
    println!("{line}");
}

#[cfg(target_family = "wasm")]
#[expect(unsafe_code, reason = "a function of the host can only be declared as `extern`")]
pub fn print(line: &str) {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        /// In `run.mjs`, which only reads the bytes.
        safe fn print_line(bytes: *const u8, length: usize);
    }
    print_line(line.as_ptr(), line.len());
}

/// A panic would otherwise reach the host of WebAssembly as a trap with no words.
pub fn report_panics() {
    if cfg!(target_family = "wasm") {
        std::panic::set_hook(Box::new(|panic| print(&panic.to_string())));
    }
}
