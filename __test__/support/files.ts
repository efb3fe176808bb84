// Ring files to test on, and writers that are killed.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import {
  closeSync,
  cpSync,
  existsSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { setTimes } from './file-format'
import { inspectMessage } from './peers'
import { until } from './polling'
import { forkProgram, root } from './programs'

export const SMALL = 2 ** 16
export const MOST = 600

// At the very end, when every ring and every peer has let go of its file.
let [folder, paths] = [undefined, 0]

function removeFolder() {
  try {
    rmSync(folder, { recursive: true, force: true })
  } catch (error) {
    // Windows keeps a file that a test has left open.
    if (process.platform !== 'win32') throw error
  }
}

export function newPath() {
  if (folder === undefined) {
    folder = mkdtempSync(join(tmpdir(), 'ringlet-test-'))
    process.on('exit', removeFolder)
  }
  return join(folder, `${paths++}.ring`)
}

/** The path of a copy of a file in __test__/file/samples, with its consumers' folder if it has one. */
export function copyOfSample(name) {
  const [sample, path] = [join(root, `__test__/file/samples/${name}.ring`), newPath()]
  cpSync(sample, path)
  if (existsSync(`${sample}.consumers`)) cpSync(`${sample}.consumers`, `${path}.consumers`, { recursive: true })
  return path
}

export const newRing = (options) => FileRing.open(newPath(), { capacity: SMALL, ...options })

/** The path of a closed ring. */
export function fileOf(records, options) {
  const ring = newRing(options)
  ring.pushAll(records)
  ring.close()
  return ring.path
}

/** The path of a closed ring whose records were pushed at these times. */
export function fileWithTimes(records, times, options) {
  const path = fileOf(records, { times: true, ...options })
  writeFileSync(
    path,
    setTimes(readFileSync(path), (sequence) => times[sequence]),
  )
  return path
}

export function recordsOf(path, options) {
  const reader = FileRing.read(path, options)
  try {
    return [...reader]
  } finally {
    reader.close()
  }
}

export const texts = (path, options) => recordsOf(path, options).map(({ sequence, value }) => `${sequence}:${value}`)

export function overwrite(path, at, bytes) {
  const file = openSync(path, 'r+')
  writeSync(file, bytes, 0, bytes.length, at)
  closeSync(file)
}

/** Runs a job of programs/file-peer.ts. */
export function startPeer(t, job, options) {
  const peer = forkProgram('file-peer', [JSON.stringify(job)], options)
  t.teardown(() => peer.kill('SIGKILL'))
  return Object.assign(peer, { exited: once(peer, 'exit'), said: once(peer, 'message').then(([message]) => message) })
}

/** Checks each record, and that those read and those missed add up. Resolves to how many it read, once it is closed. */
export async function follow(reader) {
  let [count, last] = [0, -1]
  const start = reader.position
  for await (const { sequence, value } of reader) {
    assert.ok(sequence > last && inspectMessage(value, MOST)[1] === (last = sequence))
    assert.equal(start + ++count + reader.missed, sequence + 1)
  }
  return count
}

/** Kills one writer after another at random, even as it opens the file, under two followers. */
export async function killWriters(t, rounds, random) {
  const [path, log] = [fileOf([]), newPath()]
  const readers = [FileRing.read(path), FileRing.read(path, { synced: true })]
  const followers = Promise.all(readers.map(follow))
  let next = 0
  for (let round = 0; round < rounds; round++) {
    const peer = startPeer(t, { job: 'write', path, log })
    await peer.said
    // Every other kill comes once pushes have begun, however slowly the writer starts.
    if (round % 2) await until(() => readFileSync(log).readDoubleLE() > 0)
    await setTimeout(random() ** 2 * 40)
    peer.kill('SIGKILL')
    assert.notEqual((await peer.exited)[0], 1)

    const records = recordsOf(path)
    const noted = Math.max(readFileSync(log).readDoubleLE(), next)
    next = (records.at(-1)?.sequence ?? -1) + 1
    // The kill may have fallen between a push and its note.
    assert.ok(next === noted || next === noted + 1)
    assert.ok(records.length >= Math.min(next, SMALL / (MOST + 32) - 2))
    for (const [index, { sequence, value }] of records.entries()) {
      assert.deepEqual([sequence, inspectMessage(value, MOST)[1]], [0, 0].fill(next - records.length + index))
    }
  }
  const ring = FileRing.open(path)
  assert.equal(ring.next, next)
  ring.close()
  await until(() => readers.every(({ position }) => position >= next), 10)
  for (const reader of readers) reader.close()
  const counts = await followers
  for (const [index, reader] of readers.entries()) assert.equal(counts[index] + reader.missed, next)
  return next
}
