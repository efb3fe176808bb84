// `ringlet/portable`: what needs neither Node nor the binary.
export { RingError } from './common/errors'
export { AsyncQueue } from './queue/async-queue'
export { Ring } from './rings/ring'
