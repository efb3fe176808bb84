// What a consumer does when its ring has no live writer, or is put back from an older copy.
import test from 'ava'
import { spawnSync } from 'node:child_process'
import { copyFileSync, renameSync } from 'node:fs'
import { FileRing } from 'ringlet'
import { hasTool, isUnix, when } from '../support/conditions'
import { fileOf, newPath, overwrite, recordsOf, texts } from '../support/files'
import { numbersOf } from '../support/histories'
import { isPending } from '../support/polling'
import { nativeLinux, root } from '../support/programs'
import { warningsDuring } from '../support/warnings'

const withStrace = when(nativeLinux && hasTool('strace')).serial

/** Runs code with an open `ring`, in a process that is then killed. */
function killAfter(code, path, before = []) {
  const program = `const ring = require('ringlet').FileRing.open(process.argv.at(-1), { syncAfter: Infinity })
    try { ${code} } finally { process.kill(process.pid, 'SIGKILL') }`
  const [command, ...args] = [...before, process.execPath, '-e', program, path]
  spawnSync(command, args, { cwd: root })
}

test.serial(
  'a consumer gets the jobs of a writer that was killed before its sync, and leaves synced alone',
  async (t) => {
    const path = fileOf([], { consumers: ['late', 'waiting'] })
    const reader = FileRing.read(path, { consumer: 'waiting' })
    const batch = reader.receiveMany(10)
    killAfter("ring.pushAll(['a', 'b'])", path)
    t.deepEqual(numbersOf(await batch), [0, 1])
    await reader.commit(2)
    t.deepEqual([texts(path, { consumer: 'late' }), texts(path, { synced: true })], [['0:a', '1:b'], []])
    const ring = FileRing.open(path)
    ring.push('c')
    t.deepEqual([numbersOf(await reader.receiveMany(10)), reader.missed], [[2], 0])
    for (const one of [reader, ring]) one.close()
  },
)

test.serial('a consumer gets the jobs that a power cut has left with no mark', (t) => {
  const path = fileOf(['a', 'b'], { consumers: ['mail'] })
  overwrite(path, 3 * 4096, Buffer.alloc(4096))
  t.deepEqual(texts(path, { consumer: 'mail' }), ['0:a', '1:b'])
})

withStrace('after a failed sync, a consumer waits for a writer and warns once', async (t) => {
  const [warnings, path] = [warningsDuring(t), fileOf([], { consumers: ['mail'] })]
  // Opening takes two flushes.
  killAfter("ring.push('a'); ring.syncSync()", path, [
    'strace',
    '-o',
    '/dev/null',
    '-e',
    'inject=fdatasync:error=EIO:when=3',
  ])
  const reader = FileRing.read(path, { consumer: 'mail' })
  const batch = reader.receiveMany(10)
  t.deepEqual([await isPending(batch), [...reader], warnings.length], [true, [], 1])
  t.regex(warnings[0], /last 1 records.*until a writer.*sync failed/)
  FileRing.open(path).close()
  t.deepEqual(numbersOf(await batch), [0])
  reader.close()
})

withStrace('a consumer that cannot flush reads nothing that is unsynced, and does not try again', (t) => {
  const path = fileOf([], { consumers: ['mail'] })
  killAfter("ring.push('a')", path)
  const program = `const reader = require('ringlet').FileRing.read(process.argv.at(-1), { consumer: 'mail' })
    console.log([...reader, ...reader].length)`
  const fault = ['-o', '/dev/null', '-P', path, '-e', 'inject=fdatasync:error=EIO:when=1']
  const { stdout, stderr } = spawnSync('strace', [...fault, process.execPath, '-e', program, path], { cwd: root })
  t.deepEqual([String(stdout), String(stderr).match(/until a writer.*(Input.output|I.O) error/g).length], ['0\n', 1])
})

for (const [how, putBack] of Object.entries({ mv: renameSync, cp: copyFileSync })) {
  for (const opens of [1, 4]) {
    when(isUnix).serial(
      `a commit fails once an older copy is put back by ${how}, and opened ${opens} times`,
      async (t) => {
        const [path, copy] = [fileOf(['job'], { consumers: ['mail'] }), newPath()]
        const push = (count) => {
          const ring = FileRing.open(path)
          ring.pushAll(Array(count).fill('job'))
          ring.close()
        }
        copyFileSync(path, copy)
        push(3)
        const [reader, follower] = [FileRing.read(path, { consumer: 'mail' }), FileRing.read(path)]
        await reader.commit(1)
        t.deepEqual([(await reader.receiveMany(10)).length, [...follower].length], [4, 4])
        putBack(copy, path)
        for (let open = 0; open < opens; open++) push(4 / opens)
        await t.throwsAsync(reader.commit(), { code: 'ERR_RING_NOT_FOUND', message: /replaced/ })
        await t.throwsAsync(follower.receiveMany(10), { code: 'ERR_RING_NOT_FOUND' })
        for (const one of [reader, follower]) one.close()
        t.deepEqual(numbersOf(recordsOf(path, { consumer: 'mail' })), [1, 2, 3, 4])
      },
    )
  }
}

test.serial('a commit stands through any number of restarts of the writer', async (t) => {
  const path = fileOf(['a'], { consumers: ['mail'] })
  const reader = FileRing.read(path, { consumer: 'mail' })
  await reader.receiveMany(1)
  for (let restart = 0; restart < 12; restart++) FileRing.open(path).close()
  await reader.commit()
  reader.close()
  t.deepEqual(recordsOf(path, { consumer: 'mail' }), [])
})
