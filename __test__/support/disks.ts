// Real file systems, on images. `npm run verify -- disks` gives these a mount namespace of their own, which ends with them.
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { newPath } from './files'

export const run = (command, ...args) => execFileSync(command, args.map(String), { encoding: 'utf8', stdio: 'pipe' })

const MAKERS = {
  ext4: ['mkfs.ext4', '-q', '-b', 4096, '-E', 'nodiscard,lazy_itable_init=0,lazy_journal_init=0'],
  btrfs: ['mkfs.btrfs', '-q', '--nodiscard', '-d', 'single', '-m', 'single'],
}

/** Leaves no room on the file system of `folder`, until the function that it returns is called. */
export function fill(folder) {
  const filler = join(folder, 'filler')
  for (const size of ['1M', '4k']) {
    spawnSync('dd', ['if=/dev/zero', `of=${filler}`, `bs=${size}`, 'oflag=append', 'conv=notrunc,fsync'])
  }
  return () => {
    rmSync(filler)
    run('sync', '-f', folder)
  }
}

/** A file system of 160 MiB, whose image lies on a store with little room to spare. */
export function newDisk(t, kind) {
  const [store, folder] = [newPath(), newPath()]
  const image = join(store, 'image')
  for (const path of [store, folder]) mkdirSync(path)
  run('mount', '-t', 'tmpfs', '-o', 'size=170m', 'tmpfs', store)
  t.after(() => [folder, store].forEach((path) => spawnSync('umount', ['--lazy', path])))
  run('truncate', '-s', '160M', image)
  run(...MAKERS[kind], image)
  run('fallocate', '-l', '160M', image)
  const mount = () => run('mount', '-o', 'loop', image, folder)
  mount()
  return {
    store,
    image,
    folder,
    path: join(folder, 'ring'),
    /** Afterwards nothing is cached, so reads give what the disk really has. */
    remount(between = () => {}) {
      run('umount', folder)
      between()
      mount()
    },
  }
}
