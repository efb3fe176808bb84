export { BufferStore, ByteStore } from './byte-store'
export { bytesOfNeedle, findBytes, Scanner, span } from './search'
export { TextReader } from './text'
