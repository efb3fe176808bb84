// `ringlet/portable`: what needs neither Node nor the binary.
export { RingError } from './common/errors'
export { Ring } from './rings/ring'
