export { RingError } from './errors'
export { Ring } from './ring'
export { TypedRing } from './typed-ring'
