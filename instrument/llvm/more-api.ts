// Functions that only coverage needs, described with ./signature.js.
export const MORE_SIGNATURES = {};
