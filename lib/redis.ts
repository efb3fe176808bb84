export { forward } from './redis/forward'
