// The shipped code between real threads and processes.
import test from 'ava'
import { setTimeout } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { isUnix, when } from '../support/conditions'
import { killReceiver, killSender } from '../support/kills'
import { inOrder, inspectMessage, KINDS, launch } from '../support/peers'
import { emulated, scenario } from '../support/programs'
import { fails, seeded } from '../support/storage'

const COUNT = emulated ? 5000 : 150_000
/** How soon a peer's end must be known. */
const PROMPT_MS = emulated ? 10_000 : 1000

function create(t, options) {
  const channel = Channel.create({ capacity: 4096, ...options })
  t.teardown(() => channel.close())
  return channel
}

/** Goes round all the ways to receive. */
async function receiveAll(receiver, check) {
  for (let turn = 0; await receiver.ready(); turn++) {
    if (turn % 4 === 0) receiver.poll(check, 7)
    else if (turn % 4 === 1) receiver.pollRaw((memory, start, end) => check(memory.subarray(start, end)))
    else check(turn % 4 === 2 ? receiver.receiveSync() : await receiver.receive())
  }
}

for (const kind of KINDS) {
  for (const [senders, most] of [
    [1, 40],
    [1, 2048],
    [3, 300],
  ]) {
    test.serial(
      `${senders} ${kind} sender(s) on a tiny ring, up to ${most} bytes: whole, once and in order`,
      async (t) => {
        const [channel, check, count] = [create(t, { senders }), inOrder(most), Math.floor(COUNT / senders)]
        for (let id = 0; id < senders; id++) launch(t, kind, { job: 'send', name: channel.name, id, count, most })
        await receiveAll(channel.receiver(), check)
        t.deepEqual(check.next, new Array(senders).fill(count))
      },
    )
  }

  test.serial(`a ${kind} that overwrites: nothing torn or out of order, and every gap counted`, async (t) => {
    const channel = create(t, { overflow: 'overwrite' })
    const receiver = channel.receiver()
    launch(t, kind, { job: 'send', name: channel.name, id: 0, count: 2 * COUNT, most: 900 })
    let [last, received] = [-1, 0]
    await receiveAll(receiver, (message) => {
      const [, number] = inspectMessage(message, 900)
      if (number <= last) t.fail(`${number} after ${last}`)
      last = number
      received++
    })
    t.deepEqual([last + 1, received + receiver.dropped], [2 * COUNT, 2 * COUNT])
  })

  for (const [role, kill] of Object.entries({ sender: killSender, receiver: killReceiver })) {
    test.serial(`a ${kind} ${role} killed at a random moment is noticed, and nothing is lost`, async (t) => {
      const random = seeded(4)
      for (let round = 0; round < (emulated ? 2 : 6); round++) t.true((await kill(t, kind, random)) < PROMPT_MS)
    })
  }

  test.serial(`a ${kind} killed between claim and commit holds nobody up`, async (t) => {
    const channel = create(t, { senders: 2 })
    const [receiver, other] = [channel.receiver(), channel.sender()]
    const peer = launch(t, kind, { job: 'claimAndStall', name: channel.name })
    await peer.said
    peer.kill()
    other.trySend('other')
    other.close()
    t.deepEqual([receiver.receiveSync(), await receiver.receive()].map(String).sort(), ['before', 'other'])
    await t.throwsAsync(receiver.receive(), { code: 'ERR_RING_PEER_LOST' })
  })
}

for (const how of ['receive', 'receiveSync', 'send', 'sendSync', 'flush']) {
  test.serial(`terminate() is prompt during ${how}, and frees the worker's name`, async (t) => {
    const worker = launch(t, 'thread', { job: 'wait', how })
    const name = await worker.said
    await setTimeout(30)
    t.is(await Promise.race([worker.kill(), setTimeout(PROMPT_MS, 'late')]), 1)
    fails(() => Channel.open(name), 'ERR_RING_NOT_FOUND')
  })

  if (how.endsWith('Sync')) continue
  test.serial(`process.exit() is prompt during ${how}`, async (t) => {
    const child = launch(t, 'process', { job: 'wait', how, id: 'exit' })
    await child.said
    t.is(await Promise.race([child.exited, setTimeout(PROMPT_MS, 'late')]), 7)
  })
}

test.serial('a killed sender is noticed by a receiver whose waits are all over before the loop turns', async (t) => {
  const channel = create(t, { senders: 2 })
  const receiver = channel.receiver()
  channel.sender().close()
  const peer = launch(t, 'process', { job: 'claimAndStall', name: channel.name })
  await peer.said
  t.is(String(await receiver.receive()), 'before')
  function waitAndGiveUp() {
    const controller = new AbortController()
    const wait = receiver.receive({ signal: controller.signal })
    controller.abort()
    return wait.catch((error) => (error.name === 'AbortError' ? undefined : error.code))
  }
  t.is(await waitAndGiveUp(), undefined)
  peer.kill()
  let outcome
  for (let turn = 0; turn < PROMPT_MS / 10 && !(outcome = await waitAndGiveUp()); turn++) await setTimeout(10)
  t.is(outcome, 'ERR_RING_PEER_LOST')
})

const unix = when(isUnix).serial

unix('a paused sender is not taken for dead', async (t) => {
  const channel = create(t)
  const [receiver, check] = [channel.receiver(), inOrder(300)]
  const { peer, said } = launch(t, 'process', { job: 'send', name: channel.name, id: 0, count: 5000, most: 300 })
  await said
  process.kill(peer.pid, 'SIGSTOP')
  const all = receiveAll(receiver, check)
  await setTimeout(1500)
  t.deepEqual([receiver.lostSenders, receiver.ended], [0, false])
  process.kill(peer.pid, 'SIGCONT')
  await all
  t.deepEqual(check.next, [5000])
})

test.serial('a name goes with its killed creator, and can be made again', async (t) => {
  const name = `killed-${process.pid}`
  const child = launch(t, 'process', { job: 'create', name, how: 'stay' })
  await child.said
  Channel.open(name).close()
  fails(() => Channel.create({ name }), 'ERR_RING_IN_USE')
  child.kill()
  await child.exited
  fails(() => Channel.open(name), 'ERR_RING_NOT_FOUND')
  t.is(create(t, { name }).name, name)
})

test.serial('only a pending wait keeps the process alive', async (t) => {
  t.is(await scenario('channel', 'flush'), 2)
  t.is(await scenario('channel', 'unrefWorker'), 16)
  t.is(await scenario('channel', 'abortedWait'), 'TimeoutError')
})
