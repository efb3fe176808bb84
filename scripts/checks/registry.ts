// Rehearses a whole release, less its provenance, against a registry of its own. Then installs it as each platform.
import { parseTriple } from '@napi-rs/cli'
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { packMain, packPlatform } from '../pack'
import { publish } from '../publish.mts'
import { capture, run } from '../shell'
import { hostTarget, localBinary, platformOf, TARGETS } from '../targets'
import { inProject, useInEveryWay } from './project'

function flagsFor(target: string): string[] {
  const { platform, arch, abi } = parseTriple(target)
  return [`--os=${platform}`, `--cpu=${arch}`, `--libc=${abi === 'musl' ? 'musl' : 'glibc'}`]
}

/** npm 10 leaves the C library out of its lock file, so `npm ci` adds both Linux binaries, and ringlet picks one. */
function packagesFromLock(target: string, npmMajor: number): string[] {
  const chosenBy = (name: string): string =>
    flagsFor(name)
      .slice(0, npmMajor > 10 ? 3 : 2)
      .join()
  return TARGETS.filter((other) => chosenBy(other) === chosenBy(target)).map(platformOf)
}

export async function installFromRegistry(): Promise<void> {
  const server = spawn(process.execPath, ['--import', 'tsx', join(__dirname, 'mock-registry.ts')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  })
  const address = `//127.0.0.1:${parseInt(String(await once(server.stdout, 'data')))}/`
  await inProject(async (cwd) => {
    const flags = [
      `--registry=http:${address}`,
      `--${address}:_authToken=none`,
      `--cache=${join(cwd, 'cache')}`,
      ...['--noproxy=127.0.0.1', '--ignore-scripts', '--no-audit', '--no-update-notifier', '--loglevel=error'],
    ]
    // npm chooses by the manifest alone, so the other platforms' binaries can be empty.
    const [host, empty] = [hostTarget(), join(cwd, 'empty')]
    writeFileSync(empty, '')
    const platforms = TARGETS.map((target) => packPlatform(target, target === host ? localBinary(host) : empty))
    const tarballs = [...platforms, await packMain(TARGETS)]
    // A release that is cut short, and run again.
    await publish(tarballs.slice(0, 1), flags)
    await publish(tarballs.toReversed(), flags)
    // And the rehearsal, before the next bump.
    await publish(tarballs, [...flags, '--dry-run'])
    for (const tarball of tarballs) rmSync(tarball)

    const installed = (): string[] => readdirSync(join(cwd, 'node_modules/@ringlet'))
    run('npm', ['install', 'ringlet', ...flags], { cwd })
    assert.deepEqual(installed(), [platformOf(host)])
    useInEveryWay(cwd, process.env)
    // One lock file serves them all.
    const npmMajor = parseInt(capture('npm', ['--version']))
    for (const target of TARGETS) {
      run('npm', ['ci', ...flags, ...flagsFor(target)], { cwd })
      assert.deepEqual(installed(), packagesFromLock(target, npmMajor))
    }
  }).finally(() => server.stdin.end())
}
