// `ringlet forget`, and what `info` says of consumers.
import test from 'ava'
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { FileRing } from 'ringlet'
import { fileOf, fileWithTimes } from '../support/files'
import { commit, newOutbox } from '../support/outboxes'
import { root } from '../support/programs'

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
    { name: 'done', position: 3, lag: 0, oldest: null, live: false },
    { name: 'mail', position: 1, lag: 2, oldest: '1970-01-01T00:00:02.000Z', live: true },
  ])
  const [, text] = ringlet('info', path)
  t.regex(text, /^consumer {2}done: position 3, lag 0, not being read$/m)
  t.regex(
    text,
    /^consumer {2}mail: position 1, lag 2, waiting since 1970-01-01T00:00:02.000Z \(\d+d ago\), being read$/m,
  )
  reader.close()
  t.deepEqual(consumersOf(fileOf(['a'], { consumers: ['a'] })), [
    { name: 'a', position: 0, lag: 1, oldest: null, live: false },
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
