// `npm run soak`: the kill tests and the file's seeded tests many times over, and a billion messages.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { Channel } from 'ringlet'
import { killWriters } from '../support/files'
import { killReceiver, killSender } from '../support/kills'
import { KINDS, launch } from '../support/peers'
import { killSharedWriters } from '../support/sharing'
import { seeded } from '../support/storage'

const KILLS = 100
const WRITER_KILLS = 1000
const EFFORT = 100
const MESSAGES = 500_000_000

async function scoped(body) {
  const teardowns = []
  try {
    return await body({ teardown: (undo) => teardowns.push(undo) })
  } finally {
    for (const undo of teardowns) await undo()
  }
}

async function flood(t, kind) {
  const channel = Channel.create({ capacity: 2 ** 16 })
  const receiver = channel.receiver()
  launch(t, kind, { job: 'flood', name: channel.name, count: MESSAGES })
  let [expected, words] = [0, undefined]
  const check = (memory, start, end) => {
    words ??= new Uint32Array(memory.buffer)
    if (end - start !== 16 || words[start / 4] !== expected || words[start / 4 + 3] !== expected++)
      assert.fail(`message ${expected}`)
  }
  while (await receiver.ready()) receiver.pollRaw(check)
  assert.equal(expected, MESSAGES)
}

async function soak() {
  const random = seeded(Number(process.argv[2] ?? 1))
  for (const kind of KINDS) {
    for (const [role, kill] of Object.entries({ sender: killSender, receiver: killReceiver })) {
      let slowest = 0
      for (let round = 0; round < KILLS; round++)
        slowest = Math.max(slowest, await scoped((t) => kill(t, kind, random)))
      assert.ok(slowest < 1000)
      console.log(`${KILLS} kills of a ${kind} ${role}: each noticed within ${Math.ceil(slowest)} ms`)
    }
    const start = performance.now()
    await scoped((t) => flood(t, kind))
    console.log(
      `${MESSAGES} messages from a ${kind}: whole and in order, in ${Math.round((performance.now() - start) / 1000)} s`,
    )
  }
  const records = await scoped((t) => killWriters(t, WRITER_KILLS, random))
  console.log(`${WRITER_KILLS} kills of a file's writer: none of ${records} records lost or torn`)
  const shared = await scoped((t) => killSharedWriters(t, WRITER_KILLS, random))
  console.log(`${WRITER_KILLS} kills of shared writers: none of ${shared} records lost, torn or out of order`)
  const env = { ...process.env, RINGLET_EFFORT: String(EFFORT) }
  execFileSync('cargo', ['test', '--no-default-features', '--lib', 'file::'], { env, stdio: 'inherit' })
}

soak()
