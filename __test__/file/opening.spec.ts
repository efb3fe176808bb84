// An `open` that fails, or that cannot do all that it was asked.
import test from 'ava'
import { spawnSync } from 'node:child_process'
import { readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import { when } from '../support/conditions'
import { fileOf, newRing, SMALL, texts } from '../support/files'
import { nativeLinux, root, temporaryFolder } from '../support/programs'
import { warningsDuring } from '../support/warnings'

/** Returns what an `open` of 4 GiB throws in a process that has less address space. */
function openTooLarge(path) {
  const program = `try { require('ringlet').FileRing.open(process.argv[1], { capacity: 2 ** 32, resize: true }) }
    catch (error) { console.log(error.code, error.message) }`
  const script = 'ulimit -v 3000000; exec "$0" -e "$1" "$2"'
  return String(spawnSync('sh', ['-c', script, process.execPath, program, path], { cwd: root }).stdout)
}

when(nativeLinux).serial('an open that has no address space for the file leaves the path as it was', (t) => {
  const folder = temporaryFolder(t)
  const [missing, empty, ring] = ['missing', 'empty', 'ring'].map((name) => join(folder, name))
  writeFileSync(empty, '')
  const made = FileRing.open(ring, { capacity: SMALL })
  made.push('a')
  made.close()
  for (const path of [missing, empty, ring]) t.regex(openTooLarge(path), /^ERR_RING_IO .*address space/)
  t.deepEqual([readdirSync(folder), statSync(empty).size, texts(ring)], [['empty', 'ring'], 0, ['0:a']])
  for (const path of [missing, empty, ring]) FileRing.open(path, { capacity: SMALL }).close()
})

test.serial('an open that cannot make its consumers leaves no ring', (t) => {
  const folder = temporaryFolder(t)
  writeFileSync(join(folder, 'ring.consumers'), 'in the way')
  t.throws(() => FileRing.open(join(folder, 'ring'), { capacity: SMALL, consumers: ['mail'] }), { code: 'ERR_RING_IO' })
  t.deepEqual(readdirSync(folder), ['ring.consumers'])
})

test.serial('times and resize give a warning where they cannot take effect, and only there', (t) => {
  const warnings = warningsDuring(t)
  const ring = newRing({ shared: true, times: true })
  FileRing.open(ring.path, { shared: true, times: true, resize: true, capacity: SMALL }).close()
  t.deepEqual(warnings, [])
  FileRing.open(ring.path, { shared: true, resize: true, capacity: 2 * SMALL }).close()
  FileRing.open(fileOf([]), { times: true }).close()
  t.is(warnings.length, 2)
  t.regex(warnings[0], /keeps its capacity of 65536.*131072, stop them all/)
  t.regex(warnings[1], /made without times.*new one/)
  ring.close()
})

test.serial('a second argument to push is refused, and neither is stored', (t) => {
  const ring = newRing()
  t.throws(() => ring.push('a', 'b'), { name: 'TypeError', message: /pushAll.*got 2/ })
  t.is(ring.next, 0)
  ring.close()
})
