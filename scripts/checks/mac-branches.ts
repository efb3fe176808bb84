// The suite on a Linux build that takes macOS's branches. It shows their logic, and nothing of macOS's kernel.
import assert from 'node:assert/strict'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { capture, fail, root, run } from '../shell'
import { buildLibrary, hostTarget, localBinary, useBinary } from '../targets'
import { PROBE } from './platforms'
import { AVA } from './runtimes'

const FEATURE = ['--features', 'mac-branches']

const measureLongSync = (): string => capture(process.execPath, [join(root, 'build/bench/file/long-sync.js')])

export function macBranches(): void {
  if (process.platform !== 'linux') fail('This check runs only on Linux.')
  const target = hostTarget()
  const usual = readFileSync(localBinary(target))
  process.on('exit', () => writeFileSync(localBinary(target), usual))
  run('cargo', ['clippy', '--all-targets', ...FEATURE, '--', '-D', 'warnings'])
  run('cargo', ['test', '--no-default-features', ...FEATURE, 'os::'])
  const onLinux = measureLongSync()
  useBinary(buildLibrary(target, ['build', '--target', target, ...FEATURE]), target)
  assert.equal(capture(process.execPath, ['-e', PROBE]), `${process.arch} 16384`)
  console.log(`Linux's branches: ${onLinux}\nmacOS's branches: ${measureLongSync()}`)
  run(process.execPath, [AVA], { env: { ...process.env, RINGLET_MAC_BRANCHES: '1' } })
  writeFileSync(localBinary(target), usual)
}
