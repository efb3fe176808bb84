// A FileRing on ext4 and Btrfs images that fail. The mounts are in a private namespace, so none outlasts the check.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fail, has, root, run } from '../shell'

const TOOLS = ['unshare', 'fallocate', 'filefrag', 'mkfs.ext4', 'mkfs.btrfs']

export function disks(): void {
  if (process.platform !== 'linux') fail('This check runs only on Linux.')
  const missing = TOOLS.filter((tool) => !has(tool))
  if (missing.length > 0)
    fail(`This check needs ${missing.join(', ')} on the PATH: util-linux, e2fsprogs and btrfs-progs.`)
  if (spawnSync('unshare', ['--mount', 'true']).status !== 0 || !existsSync('/dev/loop-control'))
    fail('This check needs the right to mount file systems, and loop devices. Run it as root, outside a container.')
  const tests = [
    '--test',
    '--test-reporter=spec',
    '--test-timeout=240000',
    join(root, 'build/__test__/disks/disks.check.js'),
  ]
  run('unshare', ['--mount', '--propagation', 'private', process.execPath, ...tests])
}
