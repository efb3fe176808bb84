// The platforms that have a package, and how to compile for one on another.
import { parseTriple } from '@napi-rs/cli'
import { copyFileSync, existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { napi } from '../package.json'
import { capture, fail, root, run } from './shell'

export const TARGETS: readonly string[] = napi.targets
export const OLDEST_GLIBC = '2.28'
/** In bytes, for Linux on x64. */
export const LARGEST_BINARY = 2_300_000

export const platformOf = (target: string): string => parseTriple(target).platformArchABI
export const packageOf = (target: string): string => `@ringlet/${platformOf(target)}`
export const binaryName = (target: string): string => `ringlet.${platformOf(target)}.node`
/** Where `npm run build` puts a binary, and the tests load it from. */
export const localBinary = (target: string): string => join(root, binaryName(target))
export const releaseBinary = (target: string): string => join(root, 'release/binaries', binaryName(target))

const hasLibrary = (target: string): boolean =>
  existsSync(capture('rustc', ['--print', 'target-libdir', '--target', target]))

/** Where rustup cannot add a target, Debian's rustc-web, cargo-web and rust-web-src can build its standard library. */
export function cargoFor(target: string, args: string[], env: NodeJS.ProcessEnv = {}): void {
  if (hasLibrary(target)) {
    run('cargo', args, { env: { ...process.env, ...env } })
  } else if (existsSync('/usr/lib/rustlib/src/rust')) {
    const debian = {
      PATH: `/usr/bin:${process.env.PATH}`,
      RUSTC_BOOTSTRAP: '1',
      CARGO_UNSTABLE_BUILD_STD: 'std,panic_unwind',
    }
    run('cargo', args, { env: { ...process.env, ...env, ...debian } })
  } else {
    fail(`Rust has no library for ${target}. Run \`rustup target add ${target}\`.`)
  }
}

/** Returns the path of the library. `command` is cargo's, with the target that it is to be given. */
export function buildLibrary(target: string, command: string[]): string {
  const { platform, abi } = parseTriple(target)
  // A library cannot have its own musl; with its own C runtime, Windows needs no redistributable.
  const RUSTFLAGS = { musl: '-Ctarget-feature=-crt-static', msvc: '-Ctarget-feature=+crt-static' }[abi ?? ''] ?? ''
  // Some versions of Rust misalign what they strip, and macOS 27 refuses that: rust-lang/rust issue 157750.
  const env = { RUSTFLAGS, CARGO_PROFILE_RELEASE_STRIP: platform === 'darwin' ? 'none' : 'symbols' }
  cargoFor(target, [...command, '--release', '--locked', '--lib', '--target-dir', 'target/cross'], env)
  const library = { win32: 'ringlet.dll', darwin: 'libringlet.dylib' }[platform as string] ?? 'libringlet.so'
  return join(root, 'target/cross', target, 'release', library)
}

/** As a release's, but with this machine's own linker, so it needs no zig, and no older C library will do for it. */
export const buildForHost = (): string => buildLibrary(hostTarget(), ['build', '--target', hostTarget()])

/** zig (`pip install cargo-zigbuild ziglang`) links for an old glibc, for musl, and for macOS from elsewhere. */
export function buildBinary(target: string): string {
  const { platform, abi } = parseTriple(target)
  const command =
    platform === 'linux' || (platform === 'darwin' && process.platform !== 'darwin')
      ? ['zigbuild', '--target', abi === 'gnu' ? `${target}.${OLDEST_GLIBC}` : target]
      : ['build', '--target', target]
  mkdirSync(join(root, 'release/binaries'), { recursive: true })
  copyFileSync(buildLibrary(target, command), releaseBinary(target))
  return releaseBinary(target)
}

export function useBinary(path: string, target: string): void {
  copyFileSync(path, localBinary(target))
}

const PROCESSORS: Partial<Record<string, string>> = { x64: 'x86_64', arm64: 'aarch64' }

/** The target that this Node can load. On a Mac with Rosetta, or on Windows for Arm, Rust may be for the other processor. */
export function hostTarget(): string {
  const own = /^host: (.*)$/m.exec(capture('rustc', ['-vV']))![1].trim()
  const target = own.replace(/^[^-]+/, (processor) => PROCESSORS[process.arch] ?? processor)
  if (target !== own && !hasLibrary(target)) {
    fail(
      `This Node is for ${process.arch}, and Rust is for ${own}. Run \`rustup target add ${target}\`, and build again.`,
    )
  }
  return target
}
