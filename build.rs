use std::env;

fn main() {
    if env::var_os("CARGO_FEATURE_NODE").is_some() {
        napi_build::setup();
    }
    println!("cargo::rustc-check-cfg=cfg(mac_branches)");
    let is_macos = env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "macos");
    if is_macos || env::var_os("CARGO_FEATURE_MAC_BRANCHES").is_some() {
        println!("cargo::rustc-cfg=mac_branches");
    }
}
