// An ArrayBuffer is bytes, wherever bytes are taken.
import test from 'ava'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { ByteRing, Channel, FileRing, frames, lines, MessageRing, RecordRing } from 'ringlet'
import { isNode, when } from '../support/conditions'
import { temporaryFolder } from '../support/programs'
import { outcomeOf } from '../support/streams'

const KINDS = {
  plain: (length) => new ArrayBuffer(length),
  shared: (length) => new SharedArrayBuffer(length),
  'from another realm': (length) => runInNewContext(`new ArrayBuffer(${length})`),
}

for (const [kind, make] of Object.entries(KINDS)) {
  const of = (text) => {
    const memory = make(text.length)
    Buffer.from(memory).write(text)
    return memory
  }

  test(`rings of bytes and of records take one that is ${kind}`, (t) => {
    const [ring, target] = [new ByteRing(64), make(2)]
    t.is(ring.write(of('abc;def')), 7)
    ring.poke(0, of('A'))
    t.deepEqual([ring.indexOf(of('de')), String(ring.readUntil(of(';'))), ring.readInto(target)], [4, 'Abc', 2])
    t.is(String(Buffer.from(target)), 'de')
    t.is(ByteRing.over(of('xyz'), 2).toString(), 'xy')

    const records = RecordRing.over(2, of('ab------'), 1)
    t.deepEqual([records.push(of('cd')), records.pushAll(of('efgh')), records.shiftInto(target)], [true, 2, 1])
    t.deepEqual([String(Buffer.from(target)), ...[...records].map(String)], ['ab', 'cd', 'ef', 'gh'])
  })

  test(`messages, records and chunks may be one that is ${kind}`, async (t) => {
    const messages = new MessageRing(64)
    messages.push(of('a'))
    messages.pushAll([of('b')])
    t.deepEqual(messages.toArray().map(String), ['a', 'b'])
    const coded = new MessageRing(64, { codec: { encode: of, decode: String } })
    coded.push('c')
    t.is(coded.shift(), 'c')

    const path = join(temporaryFolder(t), 'log.ring')
    const file = FileRing.open(path, { capacity: 65_536 })
    file.push(of('d'))
    file.close()
    const reader = FileRing.read(path)
    t.deepEqual(
      [...reader].map(({ value }) => String(value)),
      ['d'],
    )
    reader.close()

    const channel = Channel.create({ capacity: 4096 })
    const [sender, receiver] = [channel.sender(), channel.receiver()]
    sender.trySend(of('e'))
    t.is(String(receiver.tryReceive()), 'e')
    for (const each of [sender, receiver, channel]) each.close()

    t.deepEqual(await outcomeOf(lines(of('f\ng'))), ['f', 'g'])
    t.deepEqual((await outcomeOf(frames([of('h'), of('ij')], { size: 3 }))).map(String), ['hij'])
  })
}

when(isNode)("lines reads a file handle's web stream, whose chunks on Node 20 are ArrayBuffers", async (t) => {
  const handle = await open(__filename)
  const count = (await outcomeOf(lines(handle.readableWebStream()))).filter((line) => typeof line === 'string').length
  await handle.close()
  t.true(count > 20, `${count}`)
})
