// The 'v8' codec. Its messages are those of `v8.serialize`.
import type { Codec } from '../../index'
import { invalidType } from '../common/errors'
import { builtin, host } from '../common/host'

type View = ArrayBufferView & { constructor: new (memory: ArrayBufferLike) => ArrayBufferView }

function withOwnMemory(view: View): ArrayBufferView {
  // Node has already copied an array that was not aligned in the message.
  if (view.byteLength === view.buffer.byteLength) return view
  const memory = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength)
  return Buffer.isBuffer(view) ? Buffer.from(memory) : new view.constructor(memory)
}

/** Loading `node:v8` takes a millisecond, so it waits until someone asks for this. */
export function v8Codec(): Codec<unknown> {
  const { serialize, deserialize, DefaultDeserializer } = builtin('v8')!
  const Base = DefaultDeserializer as unknown as new (bytes: Buffer) => InstanceType<typeof DefaultDeserializer> & {
    _readHostObject(): View
  }

  /** Node's own makes each typed array a view of the message, whose memory other values may share. */
  class Deserializer extends Base {
    override _readHostObject(): View {
      return withOwnMemory(super._readHostObject()) as View
    }
  }

  return {
    encode(value) {
      try {
        return serialize(value)
      } catch (cause) {
        throw Object.assign(invalidType('value', 'something that v8.serialize can write', value), { cause })
      }
    },
    decode(bytes) {
      // Bun has a format of its own and no Deserializer, and its values share no memory. It would read no bytes as null.
      if (host.versions?.bun && bytes.length > 0) return deserialize(bytes) as unknown
      const deserializer = new Deserializer(bytes)
      deserializer.readHeader()
      return deserializer.readValue() as unknown
    },
  }
}
