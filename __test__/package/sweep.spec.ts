// The sweep of bench/ leaves out no method unnoticed.
import test from 'ava'
import ringlet, { Channel, FileRing, MessageRing } from 'ringlet'
import { LINES } from '../../bench/sweep'
import { NEED_NO_LINE } from '../../bench/sweep/exempt'
import { newPath } from '../support/files'

const SYMBOLS = { [Symbol.iterator]: 'iterator', [Symbol.asyncIterator]: 'asyncIterator' }

function methodsOf(holder) {
  if (holder === null || holder === Object.prototype || holder === Function.prototype) return []
  const own = Reflect.ownKeys(holder)
    .filter((key) => key !== 'constructor' && typeof Object.getOwnPropertyDescriptor(holder, key).value === 'function')
    .flatMap((key) => (typeof key === 'string' ? key : (SYMBOLS[key] ?? [])))
  return [...own, ...methodsOf(Object.getPrototypeOf(holder))]
}

function publicMethods() {
  using channel = Channel.create({ capacity: 4096 })
  using values = Channel.create({ capacity: 4096 })
  using file = FileRing.open(newPath(), { capacity: 65_536 })
  using fileReader = FileRing.read(file.path)
  const objects = {
    Sender: channel.sender(),
    Receiver: channel.receiver(),
    ValueSender: values.sender({ codec: 'json' }),
    ValueReceiver: values.receiver({ codec: 'json' }),
    Reader: new MessageRing(1024).reader(),
    FileReader: fileReader,
  }
  const exported = Object.entries(ringlet).flatMap(([name, value]) =>
    /^[A-Z]/.test(name)
      ? [...methodsOf(value), ...methodsOf(value.prototype)].map((method) => `${name}.${method}`)
      : `ringlet.${name}`,
  )
  const made = Object.entries(objects).flatMap(([name, object]) =>
    methodsOf(Object.getPrototypeOf(object)).map((method) => `${name}.${method}`),
  )
  return [...new Set([...exported, ...made])]
}

test('each public method has a line in the sweep, or a reason to need none', (t) => {
  const methods = publicMethods()
  const covered = new Set(LINES.flatMap(({ covers }) => covers))
  const exempt = Object.values(NEED_NO_LINE).flat()
  const open = methods.filter((method) => !covered.has(method))
  const unexplained = open.filter((method) => !exempt.some((pattern) => pattern.test(method)))
  t.deepEqual(unexplained, [])
  const unknown = [...covered].filter((method) => !methods.includes(method))
  t.deepEqual(unknown, [])
  const idle = exempt.filter((pattern) => !open.some((method) => pattern.test(method)))
  t.deepEqual(idle, [])
})
