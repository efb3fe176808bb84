// `ringlet seek` and `forget`, and what `cat`, `info` and `FileRing.info` say of consumers.
import test from 'ava'
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import { hasTool, when } from '../support/conditions'
import { fileOf, fileWithTimes, newPath, recordsOf, SMALL } from '../support/files'
import { commit, fill, JOB, newOutbox, placeOf } from '../support/outboxes'
import { nativeLinux, root } from '../support/programs'

function ringlet(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(root, 'dist/cli.js'), ...args])
  return [status, String(stdout), String(stderr)]
}

const consumersOf = (path) => JSON.parse(ringlet('info', path, '--json')[1]).consumers

test("info gives each consumer's lag, the time of its oldest job, and whether it is being read", async (t) => {
  const path = fileWithTimes(['a', 'b', 'c'], [1000, 2000, 3000], { consumers: ['done', 'mail'] })
  await commit({ path }, 'done', 3)
  const reader = FileRing.read(path, { consumer: 'mail' })
  await reader.commit(1)
  t.deepEqual(consumersOf(path), [
    { name: 'done', position: 3, lag: 0, bytes: 0, oldest: null, live: false },
    { name: 'mail', position: 1, lag: 2, bytes: 80, oldest: '1970-01-01T00:00:02.000Z', live: true },
  ])
  const [, text] = ringlet('info', path)
  t.regex(text, /^consumer {2}done: position 3, lag 0, not being read$/m)
  t.regex(
    text,
    /^consumer {2}mail: position 1, lag 2 in 80 bytes \(0%\), waiting since 1970-01-01T00:00:02.000Z \(\d+d ago\), being read$/m,
  )
  reader.close()
  t.deepEqual(consumersOf(fileOf(['a'], { consumers: ['a'] })), [
    { name: 'a', position: 0, lag: 1, bytes: 32, oldest: null, live: false },
  ])
  t.deepEqual(consumersOf(fileOf([])), [])
})

test('forget removes a consumer, with a writer or without, and refuses a wrong name', (t) => {
  const ring = newOutbox(['a', 'b', 'c'])
  t.deepEqual(ringlet('forget', ring.path, 'a'), [0, '', ''])
  ring.close()
  t.deepEqual(ringlet('forget', ring.path, 'b'), [0, '', ''])
  t.regex(ringlet('forget', ring.path, 'b').join(), /^1,,ringlet: .*no consumer named b\. It has c\n$/)
  t.regex(ringlet('forget', ring.path, '../c').join(), /^2,,ringlet: the consumer must be a name/)
  t.regex(ringlet('forget', ring.path).join(), /^2,,ringlet: forget needs the name/)
  t.regex(ringlet('forget', ring.path, 'c', 'd').join(), /^2,,ringlet: .*got 'd' too/)
  t.is(consumersOf(ring.path).length, 1)
})

test('FileRing.info has what info --json has, and takes no turn', async (t) => {
  const ring = fill(newOutbox(['audit', 'mail'], { times: true, shared: true }))
  await commit(ring, 'audit', 63)
  await commit(ring, 'mail', 20)
  ring.pushAll(Array(10).fill(JOB))
  const [facts, { id, used, offset }] = [FileRing.info(ring.path), ring]
  const [{ time: first }] = recordsOf(ring.path, { from: 20 })
  t.like(facts, { id, capacity: SMALL, overflow: 'reject', used, offset, next: 73, synced: 63, writers: 1 })
  // The end of the area has 520 bytes that no job fits in.
  t.deepEqual(facts.consumers[1], {
    name: 'mail',
    position: 20,
    lag: 53,
    bytes: 53 * 1032 + 520,
    oldest: first,
    live: false,
  })
  t.is(facts.consumers[0].bytes, 10 * 1032)
  const consumers = facts.consumers.map((one) => ({ ...one, oldest: new Date(one.oldest).toISOString() }))
  t.like(JSON.parse(ringlet('info', ring.path, '--json')[1]), { ...facts, consumers })
  const reader = FileRing.read(ring.path, { consumer: 'mail' })
  t.deepEqual([FileRing.info(ring.path).consumers[1].live, [...reader].length], [true, 43])
  for (const one of [reader, ring]) one.close()
  t.like(FileRing.info(fileOf([])), { overflow: null, writers: 0, consumers: [] })
  t.throws(() => FileRing.info(newPath()), { code: 'ERR_RING_NOT_FOUND' })
  t.throws(() => FileRing.info(7), { name: 'TypeError', message: /^path/ })
})

test('seek moves a consumer, and cat prints what it has yet to commit', (t) => {
  const path = fileWithTimes([...'abcde'], [1000, 2000, 3000, 4000, 5000], { consumers: ['mail', 'other'] })
  let before = 0
  for (const [args, position] of [
    [['--skip', '1'], 1],
    [['--skip', '2'], 3],
    [['--since', '@1.5'], 1],
    [['--end'], 5],
    [['--to', '0'], 0],
    [['--since', '1h'], 5],
    [['--to=2'], 2],
  ]) {
    t.deepEqual(ringlet('seek', path, 'mail', ...args), [0, `mail was at ${before}, and is now at ${position}\n`, ''])
    t.deepEqual(ringlet('cat', path, '--consumer', 'mail'), [0, 'a\nb\nc\nd\ne\n'.slice(2 * position), ''])
    before = position
  }
  t.deepEqual(
    consumersOf(path).map(({ position }) => position),
    [2, 0],
  )
})

test('seek changes nothing for a target out of reach, a wrong command line, or a consumer that has a reader', (t) => {
  const ring = newOutbox(['mail'])
  ring.pushAll([...'abcd'])
  ring.syncSync()
  ring.push('unsynced')
  ring.release(1)
  const seek = (...args) => ringlet('seek', ring.path, ...args).join()
  for (const args of [
    ['--to', '0'],
    ['--to', '5'],
    ['--skip', '4'],
  ]) {
    t.regex(seek('mail', ...args), /^1,,ringlet: mail can go from 1, the oldest record, to 4, .*; got [05]\n$/)
  }
  t.regex(seek('mail', '--since', '1h'), /^1,,.*does not store times/)
  t.regex(seek('other', '--end'), /^1,,.*no consumer named other. It has mail/)
  for (const args of [
    [],
    ['mail'],
    ['mail', '--end', '--skip', '1'],
    ['mail', '--skip', '-1'],
    ['mail', '--to', 'x'],
  ]) {
    t.regex(seek(...args), /^2,,ringlet: /)
  }
  const reader = FileRing.read(ring.path, { consumer: 'mail' })
  t.regex(seek('mail', '--end'), /^1,,.*has a reader/)
  t.regex(ringlet('cat', ring.path, '--consumer', 'mail').join(), /^0,b\nc\nd\nunsynced\n,.*record 0 is missing/)
  t.regex(ringlet('cat', ring.path, '--consumer', 'other').join(), /^1,,.*It has mail/)
  t.regex(ringlet('cat', ring.path, '--consumer', 'mail', '-n', '1').join(), /^2,,.*not both/)
  t.is(ring.consumers()[0].position, 0)
  for (const one of [reader, ring]) one.close()
})

when(nativeLinux && hasTool('strace'))('a seek that does not reach the disk fails, and the last commit stands', (t) => {
  const ring = fill(newOutbox(['mail']))
  const fault = ['-f', '-o', '/dev/null', '-P', placeOf(ring, 'mail'), '-e', 'inject=fdatasync:error=ENOSPC']
  const command = [process.execPath, join(root, 'dist/cli.js'), 'seek', ring.path, 'mail', '--end']
  const { status, stdout } = spawnSync('strace', [...fault, ...command])
  t.deepEqual([status, String(stdout), ring.consumers()[0].position], [1, '', 0])
  ring.close()
})
