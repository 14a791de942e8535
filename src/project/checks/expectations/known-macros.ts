/**
 * The macros of dbt-expectations that its check types agree with, each as `digestMacro` gives it: those that the
 * built-in tests call in releases 0.8.5 to 0.10.9. Left out, since they judge otherwise, are the proportion of unique
 * values before 0.10.9 and the sum of several columns before 0.10.1.
 */
export const KNOWN_MACROS: ReadonlySet<string> = new Set(
  `01420798c1 029fa175a9 06542952e2 092192809e 099ac20218 0bb6d74861 0cdf5cb381 0f0024ec24 115e700791 153a26c398
  169b3c5b18 16a9fc8d7f 1945806d3e 1c435a2bab 1cc08a796f 1d82ba5abe 23ff731687 26ff5622ac 27d16a9568 296c5e1e40
  2acebcfe41 2b55021525 2cb7797fb2 2e502bc15b 31e9b73268 3202ab0d30 330a84d38a 34024d18d2 35ce077f83 35ee14e51f
  36a599a66c 39570ded97 3c6f6267b3 3da404f0f9 3fc8cd46ff 42459d1737 44b2f7c61d 45306e4bd2 46601e3b8c 46cb87ceeb
  4a3266f4cf 4d86e8e4ea 4e3c525b4f 4ea829b877 4ff5b7bc6e 506fdb88fb 5131e7d40f 53f7c3127e 54c59844a2 54e3e41998
  557e09f1b9 561c570699 562e427abf 5ad4bcdc8a 5ae3ef35fe 614c7ac8dd 622e1d499a 6253cbe52d 65dabbd4d5 6b29685676
  7ca76d9be0 7e2a933adf 80b9e8bece 82c60bd82e 893146e369 8a450c43c9 8d97297a3c 91505fa9c6 9622612253 971fad3ff5
  9ab706ecea 9ae206971f a631dd231e a63990b1ae a77bbcaca0 a7a69c76c5 a7fff6af28 b13287e625 b29e8d9a22 b449e1102d
  b54c38892e ba163524d7 ba7e35bf15 bb9d4a7ecf bc7af9efbb bc86f76266 bd9a5c30f8 c20bb9ecf8 c749322f9d db6583f922
  db8104579a dd12ac6606 e0ead708be e53efcda65 e78af43130 e83b1fe664 e8f3d6da1f e9e614556f f36971952a f523a17697
  f96d08a75e fc314908ff fcdc41d4e4`.split(/\s+/),
);
