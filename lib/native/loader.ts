// Finds and loads the binary.
import { readFileSync } from 'node:fs'
import Module from 'node:module'
import { join, resolve } from 'node:path'
import { version } from '../../package.json'
import { ringError } from '../common/errors'

// File tracers follow literal names through this. Bundlers leave it alone, where `require` would have them choke on a
// binary, and so would webpack if `createRequire` were imported by name. A bundle that is an ES module has no
// `__filename`, so it looks beside the program.
const lookUp = Module.createRequire(typeof __filename === 'string' ? __filename : resolve(process.argv[1] ?? 'program'))

/** For each platform: where a checkout builds its binary, its package, and the same as a path, which is all that Turbopack traces. */
const PREBUILT: Record<string, (() => unknown)[]> = {
  'darwin-arm64': [
    () => lookUp('../ringlet.darwin-arm64.node'),
    () => lookUp('@ringlet/darwin-arm64'),
    () => lookUp(join(__dirname, '../../@ringlet/darwin-arm64/ringlet.darwin-arm64.node')),
  ],
  'darwin-x64': [
    () => lookUp('../ringlet.darwin-x64.node'),
    () => lookUp('@ringlet/darwin-x64'),
    () => lookUp(join(__dirname, '../../@ringlet/darwin-x64/ringlet.darwin-x64.node')),
  ],
  'linux-arm64-gnu': [
    () => lookUp('../ringlet.linux-arm64-gnu.node'),
    () => lookUp('@ringlet/linux-arm64-gnu'),
    () => lookUp(join(__dirname, '../../@ringlet/linux-arm64-gnu/ringlet.linux-arm64-gnu.node')),
  ],
  'linux-arm64-musl': [
    () => lookUp('../ringlet.linux-arm64-musl.node'),
    () => lookUp('@ringlet/linux-arm64-musl'),
    () => lookUp(join(__dirname, '../../@ringlet/linux-arm64-musl/ringlet.linux-arm64-musl.node')),
  ],
  'linux-x64-gnu': [
    () => lookUp('../ringlet.linux-x64-gnu.node'),
    () => lookUp('@ringlet/linux-x64-gnu'),
    () => lookUp(join(__dirname, '../../@ringlet/linux-x64-gnu/ringlet.linux-x64-gnu.node')),
  ],
  'linux-x64-musl': [
    () => lookUp('../ringlet.linux-x64-musl.node'),
    () => lookUp('@ringlet/linux-x64-musl'),
    () => lookUp(join(__dirname, '../../@ringlet/linux-x64-musl/ringlet.linux-x64-musl.node')),
  ],
  'win32-arm64-msvc': [
    () => lookUp('../ringlet.win32-arm64-msvc.node'),
    () => lookUp('@ringlet/win32-arm64-msvc'),
    () => lookUp(join(__dirname, '../../@ringlet/win32-arm64-msvc/ringlet.win32-arm64-msvc.node')),
  ],
  'win32-x64-msvc': [
    () => lookUp('../ringlet.win32-x64-msvc.node'),
    () => lookUp('@ringlet/win32-x64-msvc'),
    () => lookUp(join(__dirname, '../../@ringlet/win32-x64-msvc/ringlet.win32-x64-msvc.node')),
  ],
}

/** An install from git carries the binary that it built. */
const builtHere = (): unknown => lookUp(join(__dirname, 'ringlet.node'))

/** By glibc's absence, since musl's own file has another name on each distribution. */
function seemsMusl(): boolean {
  try {
    return !/\/libc(\.so\.6|-2\.\d+\.so)/.test(readFileSync('/proc/self/maps', 'latin1'))
  } catch {
    return false
  }
}

/** The likelier first. Where the C library cannot be told, the wrong binary fails to load and the other is tried. */
function platformNames(): string[] {
  const { platform, arch } = process
  if (platform !== 'linux') return [platform === 'win32' ? `win32-${arch}-msvc` : `${platform}-${arch}`]
  return (seemsMusl() ? ['musl', 'gnu'] : ['gnu', 'musl']).map((libc) => `linux-${arch}-${libc}`)
}

const platforms = platformNames()

// Node remembers what it has resolved, so the binary can still be loaded after a test has mocked the file system.
platforms.flatMap((name) => [`../ringlet.${name}.node`, `@ringlet/${name}`, './ringlet.node']).some(isThere)

function isThere(name: string): boolean {
  try {
    return Boolean(lookUp.resolve(name))
  } catch {
    return false
  }
}

function loaders(platform: string): (() => unknown)[] {
  return [...(PREBUILT[platform] ?? [() => lookUp(`../ringlet.${platform}.node`)]), builtHere]
}

function unsupported(problem: string, options?: ErrorOptions): Error {
  const [platform] = platforms
  let fix = 'There is no prebuilt one; install ringlet from git, with Rust on the PATH, to build it'
  if (platform in PREBUILT)
    fix = `Install @ringlet/${platform}@${version} beside ringlet; if you bundle, mark ringlet as external`
  if ((options?.cause as { code?: string } | undefined)?.code === 'ERR_DLOPEN_DISABLED')
    fix = 'Run Node with --allow-addons'
  return ringError(
    'ERR_RING_UNSUPPORTED',
    `ringlet's binary for ${platform} ${problem}. ${fix}. Ring works without it.`,
    options,
  )
}

export function loadBinary(): unknown {
  const failures: unknown[] = []
  for (const load of platforms.flatMap(loaders)) {
    let binary: { version?(): string }
    try {
      binary = load() as typeof binary
    } catch (error) {
      // The permission model refuses to say whether a file outside the application is there, and an ES module has no `__dirname`.
      const isAbsent = /NOT_FOUND|ACCESS_DENIED/.test(String((error as { code?: string }).code))
      if (!isAbsent && !(error instanceof ReferenceError)) failures.push(error)
      continue
    }
    if (binary.version?.() === version) return binary
    throw unsupported(`is version ${binary.version?.()}, not ${version}`)
  }
  throw failures.length > 0 ? unsupported('does not load', { cause: failures[0] }) : unsupported('is missing')
}
